const assert = require("node:assert");
const fc = require("fast-check");
const { createDatabase } = require("#lib/signals/database");

const RUNS = { seed: 4, numRuns: 1500 };
const PLAIN = {
  name: "s",
  startBit: 0,
  bitLength: 8,
  byteOrder: "little",
  type: "unsigned",
  scales: [],
  unit: "",
  labels: new Map(),
  initial: 0,
};

function databaseOf(length, signals, fill = 0) {
  const frame = {
    name: "F",
    id: 1,
    length,
    publisher: "",
    signals: signals.map((signal) => ({ ...PLAIN, ...signal })),
  };
  return createDatabase({ bus: "can", frames: [frame], warnings: [], fill });
}

function codec(length, signal) {
  const database = databaseOf(length, [signal]);
  return {
    decode: (data, options) => database.decode({ id: 1, data }, options).signals.s,
    encode: (s, options) => Array.from(database.encode("F", { s }, options)),
  };
}

const refuses = (run, message) => run.should.throw({ code: "INVALID_INPUT", message });

/** The reference: a signal's bits one by one, from the most significant. */
function bitsOf({ startBit, bitLength, byteOrder }) {
  const bits = [startBit];
  while (bits.length < bitLength) {
    if (byteOrder === "little") bits.unshift(bits[0] + 1);
    else bits.push(bits.at(-1) % 8 === 0 ? bits.at(-1) + 15 : bits.at(-1) - 1);
  }
  return bits;
}

function naiveRead(signal, data) {
  const digits = bitsOf(signal).map((bit) => (data[bit >> 3] >> (bit % 8)) & 1);
  const value =
    BigInt(`0b${digits.join("")}`) - (signal.type === "signed" && digits[0] ? 2n ** BigInt(digits.length) : 0n);
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

const bytes = fc.uint8Array({ minLength: 16, maxLength: 16 });
const integers = fc.record({
  startBit: fc.nat(55),
  bitLength: fc.integer({ min: 1, max: 64 }),
  byteOrder: fc.constantFrom("little", "big"),
  type: fc.constantFrom("unsigned", "signed"),
});

describe("the signal codec", () => {
  it("reads any integer as the bit-by-bit reference does, or not at all from a frame too short", () => {
    const property = fc.property(integers, bytes, fc.nat(16), (signal, data, length) => {
      const { decode } = codec(16, signal);
      assert.strictEqual(decode(data), naiveRead(signal, data));
      const fits = Math.max(...bitsOf(signal)) < 8 * length;
      const { signals } = databaseOf(16, [signal]).decode({ id: 1, data: data.slice(0, length) });
      assert.deepStrictEqual(signals, fits ? { s: naiveRead(signal, data) } : {});
    });
    fc.assert(property, RUNS);
  });

  it("writes a signal's own bits and no others", () => {
    const property = fc.property(integers, bytes, bytes, (signal, source, base) => {
      const expected = Array.from(base);
      for (const bit of bitsOf(signal)) expected[bit >> 3] ^= (base[bit >> 3] ^ source[bit >> 3]) & (1 << (bit % 8));
      assert.deepStrictEqual(codec(16, signal).encode(naiveRead(signal, source), { base }), expected);
    });
    fc.assert(property, RUNS);
  });

  it("gives the number nearest to the exact decimal result, and takes it back", () => {
    const whole = fc.integer({ min: -99999, max: 99999 });
    const property = fc.property(
      whole.filter(Boolean),
      whole,
      fc.nat(9),
      fc.nat(0xffff),
      (factor, offset, places, raw) => {
        const decimal = (digits) => Number(`${digits}e-${places}`);
        const { decode, encode } = codec(2, {
          bitLength: 16,
          scales: [{ factor: decimal(factor), offset: decimal(offset) }],
        });
        const data = [raw & 0xff, raw >> 8];
        assert.strictEqual(decode(data), decimal(raw * factor + offset));
        assert.deepStrictEqual(encode(decode(data)), data);
      },
    );
    fc.assert(property, RUNS);
  });

  it("has floats and doubles in both byte orders", () => {
    for (const [value, big] of [
      [-1.5, [0xbf, 0xc0, 0, 0]],
      [0.1, [0x3f, 0xb9, 0x99, 0x99, 0x99, 0x99, 0x99, 0x9a]],
    ]) {
      for (const [byteOrder, startBit, data] of [
        ["big", 7, big],
        ["little", 0, big.toReversed()],
      ]) {
        const { decode, encode } = codec(data.length, {
          type: "float",
          bitLength: 8 * data.length,
          byteOrder,
          startBit,
        });
        decode(data).should.equal(value);
        encode(value).should.eql(data);
      }
    }
    refuses(() => codec(4, { type: "float", bitLength: 32 }).encode(1e39), /fits a 32-bit float/);
  });

  it("loses no digit of a 64-bit value", () => {
    const { decode, encode } = codec(8, { bitLength: 64, scales: [{ factor: 1, offset: -1 }] });
    const ones = Array(8).fill(0xff);
    decode(ones).should.equal("18446744073709551614");
    encode("18446744073709551614").should.eql(ones);
    for (const value of ["18446744073709551615", 2 ** 60]) refuses(() => encode(value), /as text beyond 2\^53/);
  });

  it("has byte arrays", () => {
    const { decode, encode } = codec(3, { type: "bytes", startBit: 4, bitLength: 16, initial: [0, 0] });
    decode([0x20, 0x41, 0x03]).should.eql([0x12, 0x34]);
    encode(Buffer.of(0x12, 0x34)).should.eql([0x20, 0x41, 0x03]);
    for (const value of [[1], [1, 2, 3], [1, 256], 5]) refuses(() => encode(value), /byte/);
  });

  it("has several scales and labels, and rounds to the nearest step", () => {
    const scales = [
      { factor: 0.1, offset: 0, rawMin: 0, rawMax: 100 },
      { factor: 1, offset: -90, rawMin: 101, rawMax: 200 },
    ];
    const { decode, encode } = codec(1, {
      scales,
      unit: "V",
      labels: new Map([
        [0, "off"],
        [255, "fault"],
      ]),
    });
    [3, 101, 250].map((raw) => decode([raw])).should.eql([0.3, 11, 250]);
    [0, 3, 255].map((raw) => decode([raw], { labels: true })).should.eql(["off", 0.3, "fault"]);
    decode([255], { labels: true, raw: true }).should.equal(255);
    [0.26, "0.3", 10.6, 110, "fault", 255].flatMap((value) => encode(value)).should.eql([3, 3, 101, 200, 255, 255]);
    encode(250, { raw: true }).should.eql([250]);
    for (const value of [-0.1, 111, 250, NaN, Infinity, "", "Off", null, undefined, true, [1], {}]) {
      refuses(() => encode(value), /^s must be a number from 0 to 10 V or from 11 to 110 V, "off" or "fault", but/);
    }
    for (const value of [1.5, 256, "off"]) refuses(() => encode(value, { raw: true }), /whole number from 0 to 255,/);
  });

  it("refuses a value in a gap between two scales", () => {
    const scales = [
      { factor: 1, offset: 0, rawMin: 0, rawMax: 9 },
      { factor: 1, offset: 90, rawMin: 10, rawMax: 20 },
    ];
    refuses(() => codec(1, { scales }).encode(50), /from 0 to 9 or from 100 to 110/);
  });

  it("never gives minus zero", () => {
    assert.strictEqual(codec(1, { scales: [{ factor: -0.5, offset: 0 }] }).decode([0]), 0);
  });

  it("starts from initial values and the fill byte, and leaves its base alone", () => {
    const database = databaseOf(
      2,
      [
        { name: "On", bitLength: 1 },
        { name: "Level", startBit: 8, bitLength: 4, initial: 5 },
      ],
      0xff,
    );
    const base = database.encode("F", { On: true });
    Array.from(database.encode("F", { Level: 2 }, { base })).should.eql([0xff, 0xf2]);
    Array.from(base).should.eql([0xff, 0xf5]);
    Array.from(database.encode("F", {})).should.eql([0xfe, 0xf5]);
    refuses(() => database.encode("F", { levl: 1 }), 'F has no signal "levl"; the nearest name is Level');
    refuses(() => database.encode("G", {}), /no frame "G"; the nearest name is F/);
  });

  it("tells an extended id from a standard one", () => {
    assert.strictEqual(databaseOf(1, [{}]).decode({ id: 1, extended: true, data: [0] }), undefined);
  });

  it("treats __proto__ as any other name", () => {
    const database = databaseOf(1, [{ name: "__proto__", type: "bytes", initial: [0] }]);
    const { signals } = database.decode({ id: 1, data: [7] });
    assert.deepStrictEqual(signals, JSON.parse('{"__proto__": [7]}'));
    Array.from(database.encode("F", signals)).should.eql([7]);
    refuses(() => database.encode("F", { constructor: 1 }), /no signal "constructor"/);
  });
});
