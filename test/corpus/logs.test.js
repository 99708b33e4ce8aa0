const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { deepStrictEqual, ok } = require("node:assert");
const { readTrace } = require("#lib/index");

if (!process.env.CANLIN_CORPUS) throw new Error("Set CANLIN_CORPUS to the folder of the test corpus");
const folder = join(process.env.CANLIN_CORPUS, "logs");
const files = readdirSync(folder).filter((file) => !file.endsWith(".json"));
if (files.length === 0) throw new Error(`${folder} has no logs`);

describe("the corpus's traces, against the results of python-can", () => {
  for (const file of files) {
    it(file, async () => {
      const expected = JSON.parse(readFileSync(join(folder, `${file}.expected.json`), "utf8"));
      const trace = readTrace(join(folder, file));
      const frames = [];
      for await (const frame of trace) frames.push(frame);
      deepStrictEqual([frames.length, trace.skipped], [expected.count, 0]);
      expected.frames.forEach(({ t, ...fields }, i) => {
        const { id, extended, remote, fd, data, timestampMs } = frames[i];
        deepStrictEqual({ id, ext: extended, rtr: remote, fd, data: Buffer.from(data).toString("hex") }, fields);
        const offsetMs = timestampMs - frames[0].timestampMs;
        ok(Math.abs(offsetMs - t * 1000) < 0.001, `Frame ${i} is at ${offsetMs} ms, not at ${t} s`);
      });
    });
  }
});
