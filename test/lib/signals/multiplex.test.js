const { deepStrictEqual: same } = require("node:assert");
const { createDatabase } = require("#lib/signals/database");
const { j1939Id } = require("#lib/signals/j1939");

const PLAIN = {
  bitLength: 8,
  byteOrder: "little",
  type: "unsigned",
  scales: [],
  unit: "",
  labels: new Map(),
  initial: 0,
};
const byte = (name, index, more) => ({ ...PLAIN, name, startBit: 8 * index, ...more });
const when = (multiplexer, ...values) => ({
  multiplexing: { multiplexer, ranges: values.map((value) => (Array.isArray(value) ? value : [value, value])) },
});
const databaseOf = (...frames) =>
  createDatabase({
    bus: "can",
    frames: frames.map((frame) => ({ length: 4, signals: [], ...frame })),
    warnings: [],
    fill: 0,
  });
const refuses = (run, message) => run.should.throw({ code: "INVALID_INPUT", message });

function codec(...signals) {
  const database = databaseOf({ name: "F", id: 1, signals });
  return {
    decode: (...data) => database.decode({ id: 1, data }).signals,
    encode: (values, options) => Array.from(database.encode("F", values, options)),
  };
}

describe("multiplexing", () => {
  const { decode, encode } = codec(
    byte("deep", 2, when("inner", 7)),
    byte("outer", 0, { labels: new Map([[1, "one"]]) }),
    byte("wide", 1, { ...when("outer", 0), bitLength: 16, initial: 0x1234 }),
    byte("narrow", 1, { ...when("outer", 1), initial: 9 }),
    byte("inner", 1, when("outer", 2)),
    byte("ranged", 1, when("outer", [8, 9], [4, 6])),
    byte("five", 2, when("outer", 5)),
    byte("always", 3),
  );

  it("decodes only what the multiplexers select", () => {
    same(decode(0, 1, 2, 3), { outer: 0, wide: 0x201, always: 3 });
    same(decode(1, 7, 2, 3), { outer: 1, narrow: 7, always: 3 });
    same(decode(2, 7, 2, 3), { deep: 2, outer: 2, inner: 7, always: 3 });
    same(decode(2, 6, 2, 3), { outer: 2, inner: 6, always: 3 });
    same(decode(7, 1, 2, 3), { outer: 7, always: 3 });
    [3, 4, 6, 7, 8, 9, 10].filter((outer) => "ranged" in decode(outer, 0)).should.eql([4, 6, 8, 9]);
  });

  it("selects nothing by a multiplexer that a short frame lacks", () => {
    same(codec(byte("a", 0, when("m", 0)), byte("m", 1)).decode(5), {});
  });

  it("selects by raw values, and with independent multiplexers", () => {
    const m = byte("m", 0, { scales: [{ factor: 2, offset: 1 }] });
    const both = codec(m, byte("a", 1, when("m", 1)), byte("n", 2, { type: "signed" }), byte("b", 3, when("n", -1)));
    same(both.decode(1, 5, 0, 6), { m: 3, a: 5, n: 0 });
    same(both.decode(0, 5, 255, 6), { m: 1, n: -1, b: 6 });
    same(both.encode({ a: 5, b: 6 }), [1, 5, 255, 6]);
  });

  it("leaves out signals that nothing can select", () => {
    const odd = codec(
      byte("m", 0),
      ...[
        ["a", "b", 0],
        ["b", "a", 0],
        ["c", "none", 0],
        ["d", "m", 256],
      ].map(([name, ...page]) => byte(name, 1, when(...page))),
    );
    same(odd.decode(0, 0, 0, 0), { m: 0 });
    refuses(() => odd.encode({ d: 1 }), /has no signal/);
  });

  it("starts on the initial page, and leaves nothing of it on another", () => {
    same(encode({}), [0, 0x34, 0x12, 0]);
    same(encode({ outer: "one" }), [1, 9, 0, 0]);
    same(encode({ narrow: 1 }, { base: [0, 5, 6, 7] }), [1, 1, 0, 7]);
    same(encode({ deep: 1 }, { base: [1, 7, 6, 7] }), [2, 7, 1, 7]);
  });

  it("infers multiplexers, unless there is a choice", () => {
    same(encode({ deep: 3 }), [2, 7, 3, 0]);
    same(encode({ ranged: 1, five: 2 }), [5, 1, 2, 0]);
    same(encode({ ranged: 1 }, { base: [8, 0, 0, 0] }), [8, 1, 0, 0]);
    refuses(() => encode({ ranged: 1 }), "ranged is in the frame only when outer is 4 to 6 or 8 to 9; give outer too");
  });

  it("refuses signals of different pages", () => {
    refuses(() => encode({ narrow: 1, deep: 1 }), /^narrow needs outer to be 1, but deep needs 2; send one/);
    refuses(() => encode({ outer: 0, narrow: 1 }), /only when outer is 1, not 0/);
  });

  it("keeps each page's own values, and nothing of a refused message", () => {
    const options = { kept: new Map() };
    same(encode({ wide: 0x101, always: 4 }, options), [0, 1, 1, 4]);
    same(encode({ deep: 3 }, options), [2, 7, 3, 4]);
    same(encode({ narrow: 2 }, options), [1, 2, 0, 4]);
    refuses(() => encode({ always: 9, wide: 9, narrow: 9 }, options), /needs/);
    same(encode({ always: 5 }, options), [1, 2, 0, 5]);
    same(encode({ outer: 0 }, options), [0, 1, 1, 5]);
    same(encode({ outer: 2 }, options), [2, 7, 3, 5]);
  });

  it("lets the newest of two overlapping signals win", () => {
    const twins = codec(byte("a", 0), byte("b", 0));
    const kept = new Map();
    [{ a: 1 }, { b: 2 }, { a: 3 }, {}].map((values) => twins.encode(values, { kept })[0]).should.eql([1, 2, 3, 3]);
  });
});

describe("a signal's limits", () => {
  const limited = (more) => (s, options) => codec(byte("s", 0, more)).encode({ s }, options)[0];

  it("refuse numbers outside, but not labels or raw values", () => {
    const encode = limited({ min: 10, max: 100, unit: "%", labels: new Map([[255, "none"]]) });
    [encode(10), encode(100), encode("none"), encode(101, { raw: true })].should.eql([10, 100, 255, 101]);
    for (const value of [9, 100.2, 255]) refuses(() => encode(value), /^s must be a number from 10 to 100 % or "none"/);
    refuses(() => limited({ type: "float", bitLength: 32, min: -1, max: 1 })(1.5), /from -1 to 1 that fits/);
  });

  it("pass the step that a rounded limit stands for", () => {
    limited({ min: 0, max: 99.6, scales: [{ factor: 0.390625, offset: 0 }] })(99.609375).should.equal(255);
  });

  it("are none if equal or beside the bits, and never more than the bits hold", () => {
    limited({ min: -10, max: 0 })(200).should.equal(200);
    limited({ min: 0, max: 0 })(200).should.equal(200);
    refuses(() => limited({ min: -5, max: 1000 })(256), /from 0 to 255/);
  });
});

describe("J1939", () => {
  const group = (name, id) => ({ name, id, extended: true, j1939: true });
  const database = databaseOf(
    group("EEC1", 0x0cf004fe),
    group("SecondEngine", 0x0cf00401),
    group("TSC1", 0x0c00fefe),
    group("ToRetarder", 0x0c000ffe),
    { name: "Exact", id: 0x18f00405, extended: true },
    { name: "Plain", id: 0x18fef100, extended: true },
  );
  const nameOf = (id, extended = true) => database.decode({ id, extended, data: [] })?.name;

  it("matches by parameter group, with any priority, source and destination", () => {
    [0x0cf00400, 0x18f00417, 0x0c000003, 0x1c00ff27]
      .map((id) => nameOf(id))
      .should.eql(["EEC1", "EEC1", "TSC1", "TSC1"]);
  });

  it("prefers the exact id, then the same source, then the same destination", () => {
    [0x18f00405, 0x18f00401, 0x0c000f03].map((id) => nameOf(id)).should.eql(["Exact", "SecondEngine", "ToRetarder"]);
  });

  it("matches no other group, data page, plain frame or 11-bit id", () => {
    for (const id of [0x0cf00300, 0x0df00400, 0x0ef00400, 0x18fef101]) same(nameOf(id), undefined);
    same(nameOf(3, false), undefined);
  });

  it("takes an id apart", () => {
    same(j1939Id(0x18ea2117), { pgn: 0xea00, priority: 6, source: 0x17, destination: 0x21 });
    same(j1939Id(0x0df00400), { pgn: 0x1f004, priority: 3, source: 0, destination: 255 });
  });
});
