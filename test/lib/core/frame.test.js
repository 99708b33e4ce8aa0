const fc = require("fast-check");
const { errorFrame, errorKinds } = require("#lib/core/error-frame");
const { canFrame, frameTimeMs, idKey } = require("#lib/core/frame");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { failure } = require("#support/events");
const { dataFrames, fdFrames, remoteFrames } = require("#support/frames");

describe("frames", () => {
  for (const [init, text] of [
    [{ id: -1 }, /CAN id/],
    [{ id: 1.5 }, /CAN id/],
    [{ id: 0x20000000 }, /CAN id/],
    [{ id: 0x800, extended: false }, /11 bits/],
    [{ id: 1, data: [256] }, /data\[0\]/],
    [{ id: 1, data: [0, 0.5] }, /data\[1\]/],
    [{ id: 1, data: Array(16).fill(0) }, /set canfd/],
    [{ id: 1, fd: true, data: Array(9).fill(0) }, /pad these 9/],
    [{ id: 1, fd: true, data: Array(65).fill(0) }, /at most/],
    [{ id: 1, brs: true }, /canfd/],
    [{ id: 1, fd: true, remote: true }, /no remote/],
    [{ id: 1, remote: true, data: [1] }, /no data/],
    [{ id: 1, remote: true, length: 9 }, /0 to 8/],
  ]) {
    it(`refuses ${JSON.stringify(init).slice(0, 50)}`, () => failure(() => canFrame(init), "INVALID_INPUT", text));
  }

  it("copies the data", () => {
    const data = Buffer.from([1]);
    const frame = canFrame({ id: 1, data });
    data[0] = 2;
    frame.data[0].should.equal(1);
  });

  it("keeps standard and extended ids apart", () => idKey(0, true).should.be.above(idKey(0x7ff, false)));

  it("knows that eight bytes take 111 bit times, or 131 with an extended id", () => {
    frameTimeMs(parseFrameText("123#0011223344556677"), 1_000_000).should.equal(0.111);
    frameTimeMs(parseFrameText("00000123#0011223344556677"), 1_000_000).should.equal(0.131);
  });

  it("lays out error frames as SocketCAN does", () => {
    const frame = errorFrame(["error-passive", "no-acknowledge"], 5);
    frame.should.have.properties({ id: 0x24, error: true, timestampMs: 5 });
    [...frame.data].should.eql([0, 0x30, 0, 0, 0, 0, 0, 0]);
    errorKinds(frame).should.eql(["error-passive", "no-acknowledge"]);
  });
});

describe("frame text", () => {
  for (const [text, init] of [
    ["123#DEADBEEF", { id: 0x123, data: [0xde, 0xad, 0xbe, 0xef] }],
    [" 7ff#11.aa\n", { id: 0x7ff, data: [0x11, 0xaa] }],
    ["123#", { id: 0x123 }],
    ["123#R", { id: 0x123, remote: true }],
    ["2A1#R4", { id: 0x2a1, remote: true, length: 4 }],
    ["00000123#01", { id: 0x123, extended: true, data: [1] }],
    ["800#", { id: 0x800, extended: true }],
    ["123##1AABB", { id: 0x123, fd: true, brs: true, data: [0xaa, 0xbb] }],
    ["123##4AABB", { id: 0x123, fd: true, data: [0xaa, 0xbb] }],
    ["123##AABB", { id: 0x123, fd: true, data: [0xaa, 0xbb] }],
  ]) {
    it(`reads ${text.trim()}`, () => parseFrameText(text).should.eql(canFrame(init)));
  }

  it("refuses what is not a frame", async () => {
    const texts = ["", "123", "#11", "zz#11", "2A1#ABC", "123#1.1", "123#R9", "123##R", "123##x11", "20000000#"];
    for (const text of [...texts, "123#11\n22", "123#001122334455667788", `123#${".".repeat(1e6)}`]) {
      await failure(() => parseFrameText(text), "INVALID_INPUT");
    }
  });

  it("reads back every frame that it writes", () => {
    const roundTrip = (frame) => void parseFrameText(frameText(frame)).should.eql(frame);
    fc.assert(fc.property(fc.oneof(dataFrames, remoteFrames, fdFrames), roundTrip), { seed: 1, numRuns: 500 });
  });

  it("either refuses a text or keeps every data digit of it", () => {
    let accepted = 0;
    const tails = fc.string({ unit: fc.constantFrom(..."0189aF.#R x"), maxLength: 8 });
    const check = (tail) => {
      let frame;
      try {
        frame = parseFrameText(`123#${tail}`);
      } catch (error) {
        return error.code === "INVALID_INPUT";
      }
      accepted++;
      const digits = tail.trim().replaceAll(".", "").toLowerCase();
      return frame.fd || frame.remote || Buffer.from(frame.data).toString("hex") === digits;
    };
    fc.assert(fc.property(tails, check), { seed: 2, numRuns: 2000 });
    accepted.should.be.above(100);
  });
});
