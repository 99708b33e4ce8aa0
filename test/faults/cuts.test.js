const { ADAPTERS } = require("#lib/adapters/index");
const { LINKS } = require("#support/contract/links");
const { Rig } = require("#support/contract/rig");
const { SERIAL_LINK } = require("#support/contract/serial-link");
const { modelsOf } = require("#support/contract/traits");
const { FULL, SEED } = require("#support/faults");
const { Campaign } = require("./cuts/campaign");
const { dice } = require("./cuts/dice");

const CUTS = { tcp: FULL ? 1000 : 20, udp: FULL ? 1000 : 20, serial: FULL ? 200 : 5 };

describe("cuts under work", () => {
  for (const [driver, { definition, emulator }] of Object.entries(ADAPTERS)) {
    for (const linkName of definition.transports.filter((name) => emulator && name in CUTS)) {
      it(`${driver} on ${linkName}: ${CUTS[linkName]} cuts`, async function () {
        this.timeout(FULL ? 3_600_000 : 120_000);
        const rig = new Rig(driver, { ...LINKS, serial: SERIAL_LINK }[linkName], modelsOf(driver)[0]);
        const campaign = new Campaign(rig);
        await rig.start();
        try {
          await campaign.start(definition.lin !== undefined);
          for (let cut = 1; cut <= CUTS[linkName]; cut++) {
            await campaign.round(dice(`${driver} ${linkName} ${cut}`)).catch((cause) => {
              throw new Error(`Seed ${SEED}, cut ${cut}: ${campaign.story.join("; ")}`, { cause });
            });
          }
          if (FULL) console.log(`\n${driver} on ${linkName}: ${JSON.stringify(campaign.counts)}`);
        } finally {
          await campaign.stop().finally(() => rig.stop());
        }
      });
    }
  }
});
