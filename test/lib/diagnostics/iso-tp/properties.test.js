const fc = require("fast-check");
const { CanlinError } = require("#lib/core/errors");
const { hexBytes } = require("#lib/core/text");
const { IsoTp } = require("#lib/diagnostics/iso-tp/index");
const { FD_LENGTHS } = require("#support/frames");
const { IDS, IsoTpRig, counting } = require("#support/iso-tp-rig");

const SEED = 15765;

const addressings = fc.constantFrom("normal", "extended", "mixed");
const ends = fc.record({
  paddingByte: fc.option(fc.nat(255), { nil: undefined }),
  fd: fc.boolean(),
  frameLength: fc.constantFrom(...FD_LENGTHS.slice(8)),
  blockSize: fc.constantFrom(0, 1, 2, 16, 255),
});
const noise = (length) => Uint8Array.from({ length }, (_, i) => (i * 31) % 251);
const messages = fc
  .oneof(fc.integer({ min: 1, max: 130 }), fc.integer({ min: 1, max: 600 }), fc.constantFrom(4095, 4096, 8193))
  .map(noise);

describe("ISO-TP properties", () => {
  it("carries any two messages in both directions at once, between any two ends", () =>
    fc.assert(
      fc.asyncProperty(addressings, ends, ends, messages, messages, async (addressing, a, b, request, response) => {
        const rig = new IsoTpRig();
        const shared = { addressing, txAddress: 7, rxAddress: 7 };
        const tester = rig.open({ ...shared, ...a });
        const ecu = new IsoTp(rig.channel, { ...shared, ...b, txId: IDS.rxId, rxId: IDS.txId });
        const heard = [];
        ecu.received.on((message) => heard.push(hexBytes(message)));
        await Promise.all([tester.send(request), ecu.send(response)]);
        heard.should.eql([hexBytes(request)]);
        rig.events.filter((event) => event !== "started").should.eql([hexBytes(response)]);
        rig.clock.pendingTimers.should.equal(0);
      }),
      { seed: SEED, numRuns: 80 },
    ));

  it("survives any frames within its bounds, and works afterwards", async () => {
    const pcis = fc.oneof(fc.constantFrom(0x00, 0x03, 0x10, 0x1f, 0x21, 0x22, 0x30, 0x31), fc.nat(255));
    const frames = fc
      .tuple(pcis, fc.constantFrom(8, 8, 8, 8, 8, ...FD_LENGTHS), fc.uint8Array({ minLength: 63, maxLength: 63 }))
      .map(([pci, length, rest]) => `7E8##0${hexBytes([pci, ...rest].slice(0, length))}`);
    const faults = [];
    const collect = (warning) => faults.push(warning);
    // A channel turns its listeners' exceptions into warnings.
    process.on("warning", collect);
    const property = fc.asyncProperty(ends, fc.array(frames, { maxLength: 40, size: "max" }), async (end, texts) => {
      const rig = new IsoTpRig();
      const tp = rig.open({ ...end, maxLength: 200 });
      const sent = tp.send(counting(70)).catch((error) => error.should.be.instanceOf(CanlinError));
      for (const text of texts) {
        await rig.play(text);
        rig.clock.pendingTimers.should.be.belowOrEqual(2);
      }
      await rig.clock.advance(5000);
      await sent;
      rig.clock.pendingTimers.should.equal(0);
      for (const event of rig.events) event.length.should.be.belowOrEqual(2 * 200);
      await rig.play("7E8#1008 010203040506", "7E8#21 0708");
      rig.events.slice(-2).should.eql(["started", "0102030405060708"]);
    });
    await fc.assert(property, { seed: SEED, numRuns: 100 }).finally(() => process.off("warning", collect));
    faults.should.eql([]);
  });

  it("reserves no memory for a length that is only announced", async () => {
    const rig = new IsoTpRig();
    const before = process.memoryUsage().arrayBuffers;
    const connections = Array.from({ length: 20 }, () => rig.open({ maxLength: 0x1000000 }));
    await rig.play("7E8#1000 01000000 0102");
    rig.events.should.eql(connections.map(() => "started"));
    (process.memoryUsage().arrayBuffers - before).should.be.below(0x1000000);
  });
});
