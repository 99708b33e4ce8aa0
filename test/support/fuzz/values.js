/** Values that no node expects, and the places in a message or in settings where a node would meet them. */
const vm = require("node:vm");

/** So long that quadratic work on it outlasts the test's time limit. */
const HUGE = 300_000;
const LONGEST_ARRAY = 2 ** 32 - 1;

const nested = (wrap) => Array.from({ length: 20_000 }).reduce(wrap, 1);
const withItself = (value, key) => Object.assign(value, { [key]: value });
const sparse = (length, ...items) => Object.assign(items, { length });

/** What a flow file can hold. Each is made anew, since a node may write to it. */
const STORED = [
  ...[undefined, null, true, false, 0, -1, 1, 0.5, 1e-9, 8, 127, 255, 256, 65536, 2 ** 31, 2 ** 32, 2 ** 53, 1e308],
  ...["", " ", "0", "-0", "0x", "1e999", "NaN", "#", ",", ":", "{", "null", "[]", "\0", "\ud800", "${UNSET}", "<b>"],
  ...["__proto__", "constructor", "toString", "length", '{"__proto__":{"polluted":1}}'],
  ...["1", "a", " ", "1,", "1 ", "1\n", "[", "1/"].map((piece) => `1${piece.repeat(HUGE / piece.length)}!`),
  ...["1", "A"].map((digit) => digit.repeat(HUGE)),
  `123#${"00".repeat(HUGE)}!`,
]
  .map((value) => () => value)
  .concat(
    () => [],
    () => ({}),
    () => [null],
    () => [[]],
    () => [{}],
    () => ["__proto__"],
    () => ({ length: 2 ** 32 - 1 }),
    () => ({ toString: 1, valueOf: 1 }),
    () => [{ toString: 1, valueOf: 1 }],
    () => ({ type: "Buffer", data: null }),
    () => ({ ["a".repeat(HUGE)]: 1 }),
    () => JSON.parse('{"__proto__": {"polluted": 1}, "constructor": {"prototype": {"polluted": 1}}}'),
    () => new Array(HUGE).fill(1),
    () => nested((inner) => [inner]),
    () => nested((inner) => ({ data: inner })),
  );

/** What only code can make. */
const LIVE = [
  ...[NaN, Infinity, -Infinity, -0, 1n, -1n, 2n ** 64n, 10n ** 5000n, Symbol("odd")].map((value) => () => value),
  () => () => 1,
  () => Object.create(null),
  () => [Object.create(null)],
  () => [Symbol("odd")],
  () => [1n],
  () => withItself({}, "data"),
  () => withItself([], 0),
  () => sparse(3),
  () => sparse(LONGEST_ARRAY),
  () => sparse(LONGEST_ARRAY, 1),
  () => sparse(LONGEST_ARRAY, {}),
  () => new Date(NaN),
  () => new Map([[1, 2]]),
  () => new Error("odd"),
  () => Object("text"),
  () => new Float64Array([NaN]),
  () => new ArrayBuffer(4),
  () => Buffer.alloc(0),
  () => Buffer.alloc(HUGE),
  () => vm.runInNewContext("new Uint8Array([1, 2])"),
];

const isPlain = (value) => Array.isArray(value) || value?.constructor === Object;

/** A copy that adds to `paths` every place in it, and every place that is looked at although it is empty. */
function spied(value, paths, path = []) {
  if (path.length > 0) paths.set(path.join("."), path);
  if (!isPlain(value)) return value;
  if (Array.isArray(value)) return value.map((item, index) => spied(item, paths, [...path, index]));
  const entries = Object.entries(value).map(([key, item]) => [key, spied(item, paths, [...path, key])]);
  return new Proxy(Object.fromEntries(entries), {
    get(target, key) {
      if (typeof key === "string" && !(key in target)) spied(undefined, paths, [...path, key]);
      return target[key];
    },
  });
}

/** A copy with `value` at `path`. */
function replaced(whole, [key, ...rest], value) {
  if (key === undefined) return value;
  return Object.assign(Array.isArray(whole) ? [...whole] : { ...whole }, {
    [key]: replaced(whole?.[key], rest, value),
  });
}

module.exports = { ANY: [...STORED, ...LIVE], LONGEST_ARRAY, sparse, replaced, spied };
