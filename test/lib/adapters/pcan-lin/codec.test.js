const fc = require("fast-check");
const { Decoder, canParameters, encodeRequest } = require("#lib/adapters/pcan-lin/codec");
const { frameText } = require("#lib/core/frame-text");
const { hexBytes } = require("#lib/core/text");
const { ManualClock } = require("#support/clock");
const { dataFrames } = require("#support/frames");
const { RECEIVED_CAN } = require("./printed");
const { bytes } = require("./rig");

const START = "PCAN-LIN Ver. 02.02.01 HS-CAN/01.01.01 (c) PEAK-System Technik GmbH";
const SEEDED = { seed: 3, numRuns: 150 };
/** Ends any message that is still open. */
const FILLER = Buffer.alloc(18, 0xff);

function decode(input, chunkBytes = Infinity) {
  const seen = [];
  const decoder = new Decoder(
    {
      reply: (sequence, parameters) => seen.push(`reply ${sequence} ${hexBytes(parameters)}`),
      canFrame: (frame) => seen.push(frameText(frame)),
      canError: (report) => seen.push(report),
      linFrame: (id, data, fromSlave) => seen.push(`lin ${id} ${hexBytes(data)} ${fromSlave}`),
      linError: (code) => seen.push(`lin error ${code}`),
      started: (text) => seen.push(text),
      malformed: () => seen.push("malformed"),
    },
    new ManualClock(),
  );
  const stream = Buffer.concat([input].flat().map((part) => (typeof part === "string" ? bytes(part) : part)));
  for (let i = 0; i < stream.length; i += chunkBytes) decoder.push(stream.subarray(i, i + chunkBytes));
  return seen;
}

function forwarded(frame) {
  const parameters = canParameters(frame);
  const body = [0x90 + parameters.length, ...parameters];
  return Uint8Array.of(
    2,
    ...body,
    body.reduce((sum, byte) => sum ^ byte),
  );
}

describe("PCAN-LIN codec", () => {
  it("writes and reads the manual's example with sequence number 3", () => {
    hexBytes(encodeRequest(3, 0x5f, [0x1c, 0]), " ").should.equal("02 32 5F 1C 00 71");
    decode("02 31 00 31").should.eql(["reply 3 00"]);
  });

  it("reads extended and remote frames, and LIN requests and errors", () => {
    decode(["02 96 81 78 56 34 12 AA B5", "02 93 40 23 01 F1", "02 A3 10 01 02 B0", "02 A1 4A EB"]).should.eql([
      "12345678#AA",
      "123#R",
      "lin 16 0102 false",
      "lin error 10",
    ]);
  });

  it("reads a CAN error report with either sequence code", () => {
    const report = { flags: 2, capture: 0xd9, receiveErrors: 1, transmitErrors: 0x80 };
    decode(["02 94 24 02 D9 01 80 EA", "02 95 24 02 D9 01 80 EB", "02 94 01 23 01 AA 1D"], 1).should.eql([
      report,
      report,
      "123#AA",
    ]);
  });

  for (const [what, message] of Object.entries({
    "a wrong checksum": "02 96 03 10 00 01 05 03 85",
    "a length that contradicts the frame's": "02 95 03 10 00 01 05 82",
    "a standard id above 11 bits": "02 93 00 00 08 9B",
    "an unknown source": "02 B1 00 B1",
    "nine bytes of LIN data": "02 AA 81 00 00 00 00 00 00 00 00 00 2B",
  })) {
    it(`counts ${what} once, and goes on`, () => {
      decode([message, RECEIVED_CAN]).should.eql(["malformed", "010#010203"]);
    });
  }

  it("finds the start-up line in any chunking, and counts only other text as noise", () => {
    const line = Buffer.from(`${START}\r\n`);
    for (const size of [1, 5, Infinity]) {
      decode([line, RECEIVED_CAN], size).should.eql([START, "010#010203"]);
      decode([Buffer.from("hello\r\n"), RECEIVED_CAN], size).should.eql(["malformed", "010#010203"]);
      decode(["FF 00", line], size).should.eql(["malformed", START]);
      decode(["02 96 03 10", line], size).should.eql(["malformed", START]);
    }
  });

  it("reads any frames in any chunking", () => {
    const property = fc.property(fc.array(dataFrames), fc.integer({ min: 1, max: 40 }), (frames, size) => {
      decode(frames.map(forwarded), size).should.eql(frames.map(frameText));
    });
    fc.assert(property, SEEDED);
  });

  it("never makes another frame of one with a flipped bit", () => {
    const property = fc.property(dataFrames, fc.nat(), (frame, place) => {
      const message = forwarded(frame);
      message[(place >> 3) % message.length] ^= 1 << (place & 7);
      const seen = decode([message, FILLER, RECEIVED_CAN]);
      seen.should.containEql("malformed");
      seen.filter((item) => /#/.test(item)).should.eql(["010#010203"]);
    });
    fc.assert(property, SEEDED);
  });

  it("recovers after any bytes", () => {
    const garbage = fc.array(fc.oneof(fc.nat(255), fc.constantFrom(2, 0x94, 0x24, 0xa1, 0x0a)), { maxLength: 80 });
    const property = fc.property(garbage, fc.integer({ min: 1, max: 40 }), (noise, size) => {
      decode([Buffer.from(noise), FILLER, RECEIVED_CAN], size)
        .at(-1)
        .should.equal("010#010203");
    });
    fc.assert(property, SEEDED);
  });
});
