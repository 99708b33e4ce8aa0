const { encodeValue } = require("#lib/canopen/dictionary/codec");
const { readDataType } = require("#lib/canopen/dictionary/data-types");
const { checkLimits } = require("#lib/canopen/sdo/limits");

describe("limits of an object", () => {
  for (const [name, lowLimit, highLimit, value, problem] of [
    ["INTEGER16", -5, 5, -5],
    ["INTEGER16", -5, 5, -6, /at least -5 .* INTEGER16/],
    ["UNSIGNED8", undefined, 5, "0x06", /at most 5/],
    ["UNSIGNED8", 0, 0, 9],
    ["REAL32", 0, 0.1, 0.1],
    ["REAL32", 0, 0.1, 0.1001, /at most 0.1/],
    ["VISIBLE_STRING", 0, 5, "9"],
  ]) {
    it(`${problem ? "refuse" : "allow"} ${name} ${value} between ${lowLimit} and ${highLimit}`, () => {
      const type = readDataType(name);
      const entry = { index: 0x2000, subIndex: 0, name: "Value", dataType: type.code, lowLimit, highLimit };
      const check = () => checkLimits(entry, encodeValue(type, value, "Value"));
      if (problem) check.should.throw(problem);
      else check.should.not.throw();
    });
  }
});
