const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { deepStrictEqual, ok } = require("node:assert");
const { parseDbc } = require("#lib/index");

if (!process.env.CANLIN_CORPUS) throw new Error("Set CANLIN_CORPUS to the folder of the test corpus");
const folder = join(process.env.CANLIN_CORPUS, "dbc");
const files = readdirSync(folder).filter((file) => file.endsWith(".dbc"));
if (files.length === 0) throw new Error(`${folder} has no DBC`);

function agrees(actual, expected) {
  if (typeof actual !== "number" || typeof expected !== "number") return actual === expected;
  return Math.abs(actual - expected) <= 1e-9 * Math.abs(expected);
}

describe("the corpus's DBCs, against cantools' results", () => {
  for (const file of files) {
    it(file, () => {
      const dbc = parseDbc(readFileSync(join(folder, file)));
      const expected = JSON.parse(readFileSync(join(folder, `${file}.expected.json`), "utf8"));

      deepStrictEqual(dbc.frames.length, expected.messages);
      for (const { id, ext, name, data, signals } of expected.samples) {
        const decoded = dbc.decode({ id, extended: ext, data: Buffer.from(data, "hex") });
        deepStrictEqual(decoded.name, name);
        deepStrictEqual(Object.keys(decoded.signals).sort(), Object.keys(signals).sort());
        for (const [signal, value] of Object.entries(signals)) {
          const actual = decoded.signals[signal];
          ok(agrees(actual, value), `${name}.${signal} of ${data} is ${actual}, not ${value}`);
        }
      }
    });
  }
});
