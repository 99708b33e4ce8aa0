const fc = require("fast-check");
const { Decoder, encodeFrame } = require("#lib/adapters/slcan/codec");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { frameLine, parseFrameLine } = require("#lib/simulation/slcan/lines");
const { dataFrames, fdFrames, remoteFrames } = require("#support/frames");

const anyFrame = fc.oneof(dataFrames, remoteFrames, fdFrames);
const SEEDED = { seed: 232, numRuns: 300 };

function decode(...chunks) {
  const events = [];
  const decoder = new Decoder({
    frame: (frame) => events.push(frameText(frame) + (frame.timestampMs < 0 ? "" : `@${frame.timestampMs}`)),
    time: (stamp, digits) => (digits > 0 ? stamp : -1),
    acknowledgement: (accepted) => events.push(accepted),
    text: (line) => events.push(`text ${line}`),
    noise: () => events.push("noise"),
  });
  for (const chunk of chunks) decoder.push(Buffer.from(chunk, "latin1"));
  return events;
}

function split(text, cuts) {
  const ends = [...cuts.map((cut) => cut % (text.length + 1)).sort((a, b) => a - b), text.length];
  return ends.map((end, i) => text.slice(ends[i - 1] ?? 0, end));
}

const encode = (frame) => Buffer.from(encodeFrame(frame)).toString("latin1");

describe("SLCAN codec", () => {
  for (const [text, line] of [
    ["100#1133", "t10021133\r"],
    ["020#", "t0200\r"],
    ["00000100#1133", "T0000010021133\r"],
    ["100#R2", "r1002\r"],
    ["00000100#R2", "R000001002\r"],
    ["2A1#R4", "r2A14\r"],
    ["1FFFFFFF#FFFFFFFFFFFFFFFF", "T1FFFFFFF8FFFFFFFFFFFFFFFF\r"],
    [`123##0${"AB".repeat(12)}`, `d1239${"AB".repeat(12)}\r`],
    ["00000123##001", "D00000123101\r"],
    ["7FF##1", "b7FF0\r"],
    [`18FEF100##1${"5A".repeat(64)}`, `B18FEF100F${"5A".repeat(64)}\r`],
  ]) {
    it(`writes and reads ${text.slice(0, 26)}`, () => {
      encode(parseFrameText(text)).should.equal(line);
      decode(line).should.eql([text]);
    });
  }

  it("tells a timestamp by the line's length", () => {
    decode("t100211334D67\rt1002113300BC614E\rr1002EA5F\r").should.eql([
      "100#1133@19815",
      "100#1133@12345678",
      "100#R2@59999",
    ]);
  });

  it("takes CR, z and Z for success, and BEL without a CR for refusal", () => {
    decode("\rz\rZ\r\x07\x07t1000\r").should.eql([true, true, true, false, false, "100#"]);
  });

  it("reads lower-case digits, CR LF, and a remote frame with junk after it", () => {
    decode("t2a11c0\r\n\r\nr1003A5A5A5\r").should.eql(["2A1#C0", true, "100#R3"]);
  });

  it("hands over text that starts like a frame", () => {
    decode("b158aa7 canable-fw.git\r").should.eql(["text b158aa7 canable-fw.git"]);
  });

  it("makes no frame of a damaged line", () => {
    const lines = ["t", "t2A1", "t2A18C0", "tXYZ0", "t8000", "T200000000", "t2A11G0", "t2A110G", "t2A11C0E"];
    for (const line of [...lines, "t2A11C0EA5G", `t2A19${"00".repeat(12)}`, "r2A19", "r2A11zz", "d2A1900"]) {
      decode(`${line}\rt0010\r`).should.eql([`text ${line}`, "001#"]);
    }
    decode("t2A1\xff\rt2A1\x07t0010\r").should.eql(["noise", "noise", false, "001#"]);
  });

  it("counts an endless line once, and takes no frame from its tail", () => {
    decode(...Array(512).fill("t".repeat(2048)), "t1000\rt0010\r").should.eql(["noise", "001#"]);
  });

  it("agrees with the emulator's own reader and writer", () => {
    const property = fc.property(anyFrame, (frame) => {
      parseFrameLine(encode(frame).slice(0, -1)).should.eql(frame);
      decode(`${frameLine(frame)}\r`).should.eql([frameText(frame)]);
    });
    fc.assert(property, SEEDED);
  });

  it("reads any frames in any chunking", () => {
    const property = fc.property(fc.array(anyFrame), fc.array(fc.nat()), (frames, cuts) => {
      decode(...split(frames.map(encode).join(""), cuts)).should.eql(frames.map(frameText));
    });
    fc.assert(property, SEEDED);
  });

  it("reads noise alike in any chunking, and finds the next line", () => {
    const piece = fc.oneof(
      fc.constantFrom("\r", "\n", "\x07", "t", "R", "z", "12", "t1231", "A".repeat(300)),
      fc.uint8Array().map((bytes) => Buffer.from(bytes).toString("latin1")),
    );
    const property = fc.property(fc.array(piece, { maxLength: 40 }), fc.array(fc.nat()), (pieces, cuts) => {
      const text = `${pieces.join("")}\rt2A12C0DE\r`;
      decode(...split(text, cuts)).should.eql(decode(text));
      decode(text).at(-1).should.equal("2A1#C0DE");
    });
    fc.assert(property, SEEDED);
  });
});
