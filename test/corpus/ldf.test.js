const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { deepStrictEqual } = require("node:assert");
const { parseLdf } = require("#lib/index");

if (!process.env.CANLIN_CORPUS) throw new Error("Set CANLIN_CORPUS to the folder of the test corpus");
const folder = join(process.env.CANLIN_CORPUS, "ldf");
const files = readdirSync(folder).filter((file) => file.endsWith(".ldf"));
if (files.length === 0) throw new Error(`${folder} has no LDF`);

describe("the corpus's LDFs, against ldfparser's results", () => {
  for (const file of files) {
    it(file, () => {
      const ldf = parseLdf(readFileSync(join(folder, file)));
      const expected = JSON.parse(readFileSync(join(folder, `${file}.expected.json`), "utf8"));

      deepStrictEqual(ldf.bitrate, expected.bitrate);
      deepStrictEqual(
        ldf.frames.map(({ id, name, length, publisher }) => ({ id, name, length, publisher })),
        expected.frames,
      );
      const slotsOf = (entries) => entries.map(({ frame, delayMs }) => ({ frame, delayMs }));
      deepStrictEqual(
        Object.entries(ldf.schedules).map(([name, entries]) => [name, slotsOf(entries)]),
        Object.entries(expected.schedules),
      );
      for (const { id, data, raw } of expected.samples) {
        const { name, signals } = ldf.decode({ id, data: Buffer.from(data, "hex") }, { raw: true });
        deepStrictEqual({ ...signals }, raw);
        const again = ldf.decode({ id, data: ldf.encode(name, raw, { raw: true }) }, { raw: true });
        deepStrictEqual({ ...again.signals }, raw);
      }
    });
  }
});
