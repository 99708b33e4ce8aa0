const fs = require("node:fs");
const path = require("node:path");
const { launchBrowser, openDialog, openEditor, saveDialog, storedNode } = require("#support/browser");
const { options, searchField } = require("#support/clicking");
const { uploaded } = require("#support/examples");
const { ROOT, nodeTypes, startNodeRed } = require("#support/node-red");

const sample = (name) => uploaded(name, fs.readFileSync(path.join(ROOT, "docs", "samples", name), "utf8"));
const inside = (node) => ({ z: "sub", x: 100, y: 100, wires: [], ...node });
const chosenByInstance = (name, type, value = "") => ({ name, type, value, ui: { type: "conf-types" } });
const FLOWS = [
  { id: "tab", type: "tab", label: "Flow", disabled: true },
  { id: "slcan", type: "canlin-adapter", transport: "simulated", can: [{ listenOnly: "${QUIET}" }] },
  { id: "io", type: "canlin-device", adapter: "slcan", nodeId: 5, upload: sample("io-module.eds") },
  { id: "dbc", type: "canlin-database", upload: sample("engine.dbc") },
  {
    id: "sub",
    type: "subflow",
    name: "Axis",
    in: [],
    out: [],
    env: [
      chosenByInstance("ADAPTER", "canlin-adapter"),
      chosenByInstance("DEVICE", "canlin-device"),
      chosenByInstance("DATABASE", "canlin-database", "dbc"),
      chosenByInstance("NO_DEVICE", "canlin-device"),
      chosenByInstance("NO_DATABASE", "canlin-database"),
    ],
  },
  inside({ id: "read", type: "canlin-sdo-read", device: "${DEVICE}", object: "Digital outputs 1" }),
  inside({ id: "blind-read", type: "canlin-sdo-read", device: "${NO_DEVICE}", object: "Digital outputs 1" }),
  inside({ id: "out", type: "canlin-can-out", adapter: "${ADAPTER}" }),
  inside({ id: "command", type: "canlin-adapter-command", adapter: "${ADAPTER}" }),
  inside({ id: "decode", type: "canlin-decode", database: "${DATABASE}" }),
  inside({ id: "blind-decode", type: "canlin-decode", database: "${NO_DATABASE}" }),
  inside({
    id: "instance",
    type: "subflow:sub",
    z: "tab",
    env: [
      { name: "ADAPTER", type: "conf-type", value: "slcan" },
      { name: "DEVICE", type: "conf-type", value: "io" },
    ],
  }),
];

describe("a dialog", function () {
  this.timeout(300_000);
  let browser, nodeRed, page;
  before(async () => ([browser, nodeRed] = await Promise.all([launchBrowser(), startNodeRed({ flows: FLOWS })])));
  after(() => Promise.all([browser?.close(), nodeRed?.stop()]));
  beforeEach(async () => (page = await openEditor(browser, nodeRed.url)));
  afterEach(() => page.close());

  async function afterSaving(node) {
    await page.evaluate((node) => void RED.nodes.import([node]), { z: "tab", x: 300, y: 100, wires: [], ...node });
    await openDialog(page, node.id);
    await saveDialog(page);
    return storedNode(page, node.id);
  }

  describe("with settings that are stored as text", () => {
    for (const [stored, saved] of [
      ["false", false],
      ["${SWITCH}", "${SWITCH}"],
    ]) {
      it(`turns on no switch that holds ${stored}`, async () => {
        for (const type of nodeTypes()) {
          const switches = await page.evaluate((type) => {
            const { defaults } = RED.nodes.getType(type);
            return Object.keys(defaults).filter((name) => defaults[name].value === false);
          }, type);
          if (switches.length === 0) continue;
          const all = (value) => Object.fromEntries(switches.map((name) => [name, value]));
          (await afterSaving({ id: type, type, ...all(stored) })).should.have.properties(all(saved));
        }
        page.errors.should.eql([]);
      });
    }

    it("keeps what a variable may turn on", async () => {
      (await afterSaving({ id: "lin", type: "canlin-lin-in", events: "${EVENTS}" })).wires.should.have.length(2);
      const mapping = [{ name: "level", dataType: "UNSIGNED16", bits: "" }];
      const pdo = { type: "canlin-pdo-in", mappingFrom: "${SOURCE}" };
      (await afterSaving({ id: "typed", ...pdo, mapping })).mapping.should.eql(mapping);
      (await afterSaving({ id: "untyped", ...pdo })).mapping.should.eql([]);
    });

    it("shows the variable that decides on listen-only", async () => {
      await openDialog(page, "slcan");
      const input = page.locator("#canlin-adapter-channels [data-property=listenOnly]").first();
      (await input.inputValue()).should.equal("${QUIET}");
      await input.fill("true");
      await saveDialog(page);
      await openDialog(page, "slcan");
      (await input.isChecked()).should.be.true();
    });
  });

  describe("in a subflow whose instances choose the config node", () => {
    beforeEach(() => page.evaluate(() => RED.workspaces.show("sub")));
    afterEach(() => page.errors.should.eql([]));

    it("lists the objects of an instance's device, but reads from none", async () => {
      await openDialog(page, "read");
      await page.getByText("6200:01 (hex) is Digital outputs 1").waitFor();
      await page.click("#canlin-object-read");
      await page.getByText("Each instance of the subflow has its own device").waitFor();
      await saveDialog(page);
      (await storedNode(page, "read")).should.have.properties({ device: "${DEVICE}", valid: true });
    });

    it("takes any object's name while no instance has a device", async () => {
      await openDialog(page, "blind-read");
      (await page.isVisible("#canlin-object-problem")).should.be.false();
      await saveDialog(page);
      (await storedNode(page, "blind-read")).valid.should.be.true();
    });

    it("offers the channel, and the commands of an instance's adapter", async () => {
      await openDialog(page, "out");
      (await page.isVisible("#node-input-channel")).should.be.true();
      await saveDialog(page);
      await openDialog(page, "command");
      await page.selectOption("#node-input-command", "set-bit-timing");
      await page.fill("#canlin-command-args-btr0", "03");
      await saveDialog(page);
      (await storedNode(page, "command")).should.have.properties({ adapter: "${ADAPTER}", args: { btr0: "03" } });
    });

    it("lists the signals of the default database, or says where to choose one", async () => {
      await openDialog(page, "decode");
      await page.click("#canlin-decode-pick");
      await searchField(page).fill("EngineSpeed");
      await options(page).first().click();
      await saveDialog(page);
      (await storedNode(page, "decode")).signals.should.equal("EngineSpeed");
      await openDialog(page, "blind-decode");
      await page.click("#canlin-decode-pick");
      await page.getByText("Choose a database in an instance of the subflow first").waitFor();
    });
  });
});
