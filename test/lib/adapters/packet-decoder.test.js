const fc = require("fast-check");
const { PACKET_GAP_MS, PacketDecoder, TCP_PAUSE_MS } = require("#lib/adapters/shared/packet-decoder");
const { ManualClock } = require("#support/clock");

/** 02, the count of data bytes up to 32, the data, and the sum of all before. */
const sum = (bytes) => bytes.reduce((a, b) => (a + b) & 0xff, 0);
const FORMAT = {
  startByte: 2,
  headerLength: 2,
  sizeOf: (bytes, start) => (bytes[start + 1] > 32 ? 0 : bytes[start + 1] + 3),
  isIntact: (bytes, start, end) => sum(bytes.subarray(start, end - 1)) === bytes[end - 1],
};
const packet = (data) => [2, data.length, ...data, sum([2, data.length, ...data])];

function decoder(overTcp) {
  const rig = { clock: new ManualClock(), packets: [], skipped: [], drops: 0 };
  const listener = {
    packet: (bytes, start, end) => rig.packets.push([...bytes.subarray(start, end)]),
    dropped: () => rig.drops++,
    skipped: (bytes) => rig.skipped.push(...bytes),
  };
  rig.subject = new PacketDecoder(FORMAT, listener, rig.clock, overTcp);
  rig.feed = (bytes, size = bytes.length) => {
    for (let i = 0; i < bytes.length; i += size) rig.subject.push(Uint8Array.from(bytes.slice(i, i + size)));
  };
  return rig;
}

describe("the packet decoder", () => {
  const [a, b] = [packet([2, 2, 7]), packet([9])];

  it("finds every packet in any chunking, start bytes in the data or not", () => {
    const packets = fc.array(fc.array(fc.nat(3), { maxLength: 32 }).map(packet));
    const check = (sent, size) => {
      const rig = decoder();
      rig.feed(sent.flat(), size);
      rig.should.have.properties({ packets: sent, drops: 0 });
      rig.clock.pendingTimers.should.equal(0);
    };
    fc.assert(fc.property(packets, fc.integer({ min: 1, max: 50 }), check), { seed: 1 });
  });

  for (const size of [1, 1000]) {
    it(`counts a run of noise once and each bad packet once, in chunks of ${size}`, () => {
      const rig = decoder();
      rig.feed([0xff, 0xfe, 2, 0xff, ...a, 2, 1, 5, 0, 2, 1, 6, 0, ...b], size);
      rig.should.have.properties({ packets: [a, b], drops: 3 });
    });
  }

  it("gives up the packets behind a corrupt length after a pause", async () => {
    const rig = decoder();
    rig.feed([2, 30, ...a, ...b]);
    await rig.clock.advance(PACKET_GAP_MS - 1);
    rig.packets.should.be.empty();
    await rig.clock.advance(1);
    rig.should.have.properties({ packets: [a, b], skipped: [2, 30], drops: 1 });
  });

  it("keeps a packet across a pause of TCP, unless others wait behind it or its end never comes", async () => {
    const rig = decoder(true);
    rig.feed(a.slice(0, 4));
    await rig.clock.advance(TCP_PAUSE_MS);
    rig.feed([...a.slice(4), 2, 30, ...b]);
    rig.should.have.properties({ packets: [a], drops: 0 });
    await rig.clock.advance(PACKET_GAP_MS);
    rig.should.have.properties({ packets: [a, b], drops: 1 });
    rig.feed(b.slice(0, 3));
    await rig.clock.advance(PACKET_GAP_MS + TCP_PAUSE_MS);
    rig.should.have.properties({ packets: [a, b], drops: 2 });
    rig.clock.pendingTimers.should.equal(0);
  });

  it("accounts for every byte of random input, and then decodes again", async () => {
    const check = async (noise, size) => {
      const rig = decoder();
      rig.feed(noise, size);
      await rig.clock.advance(PACKET_GAP_MS);
      (rig.packets.flat().length + rig.skipped.length).should.equal(noise.length);
      rig.feed(a);
      rig.packets.at(-1).should.eql(a);
    };
    const noise = fc.array(fc.nat(8), { maxLength: 300, size: "max" });
    await fc.assert(fc.asyncProperty(noise, fc.integer({ min: 1, max: 50 }), check), { seed: 2 });
  });

  it("leaves no timer when it is stopped", () => {
    const rig = decoder();
    rig.feed([2, 30]);
    rig.subject.stop();
    rig.clock.pendingTimers.should.equal(0);
  });
});
