const fc = require("fast-check");
const { parseIdFilter } = require("#lib/core/id-filter");
const { failure } = require("#support/events");

describe("id filter", () => {
  for (const [filter, id, extended, passes] of [
    [" ", 0x1fffffff, true, true],
    ["123", 0x123, false, true],
    ["123", 0x123, true, false],
    ["00000123", 0x123, true, true],
    ["00000123", 0x123, false, false],
    [0x123, 0x123, false, true],
    ["0x180 - 0x1ff", 0x1ff, false, true],
    ["180-1FF", 0x200, false, false],
    ["580/780", 0x5ff, false, true],
    ["580/780", 0x600, false, false],
    ["700-900", 0x7ff, false, true],
    ["700-900", 0x800, true, true],
    ["18FEF100/FFFFFF00", 0x18fef1aa, true, true],
  ]) {
    it(`"${filter}" ${passes ? "passes" : "stops"} ${extended ? "extended " : ""}${id.toString(16)}`, () =>
      parseIdFilter(filter)(id, extended).should.equal(passes));
  }

  it("refuses nonsense", async () => {
    for (const filter of [
      "xyz",
      ",",
      "1-",
      "-1",
      "2-1",
      "1-2-3",
      "20000000",
      "1-20000000",
      "${IDS}",
      -1,
      1.5,
      {},
      [],
    ]) {
      await failure(() => parseIdFilter(filter), "INVALID_INPUT", /filter/);
    }
    await failure(() => parseIdFilter("40", 0x3f), "INVALID_INPUT", /highest id, 3F/);
  });

  it("passes exactly the ids that its terms name, however they are separated", () => {
    const all = Array.from({ length: 0x800 }, (_, id) => id);
    const term = fc.tuple(fc.nat(2), fc.nat(0x7ff), fc.nat(0x7ff)).map(([kind, a, b]) => {
      const [low, high] = [Math.min(a, b), Math.max(a, b)];
      if (kind === 0) return { text: a.toString(16), ids: [a] };
      if (kind === 1) return { text: `${low.toString(16)}-0x${high.toString(16)}`, ids: all.slice(low, high + 1) };
      return { text: `${a.toString(16)} / ${b.toString(16)}`, ids: all.filter((id) => (id & b) === (a & b)) };
    });
    const check = (terms, separator) => {
      const filter = parseIdFilter(terms.map(({ text }) => text).join(separator));
      const named = new Set(terms.flatMap(({ ids }) => ids));
      return all.every((id) => filter(id, false) === named.has(id) && !filter(id, true));
    };
    const terms = fc.array(term, { minLength: 1, maxLength: 4 });
    fc.assert(fc.property(terms, fc.constantFrom(",", ", ", ";", " ", "\n"), check), { seed: 3 });
  });

  it("gives a filter or INVALID_INPUT for any text", () => {
    const check = (text) => {
      try {
        return typeof parseIdFilter(text)(1, false) === "boolean";
      } catch (error) {
        return error.code === "INVALID_INPUT";
      }
    };
    fc.assert(fc.property(fc.string({ unit: fc.constantFrom(..."07Fx-/,; g") }), check), { seed: 4, numRuns: 1000 });
  });
});
