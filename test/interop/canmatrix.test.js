const { deepStrictEqual } = require("node:assert");
const { execFileSync } = require("node:child_process");
const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { parseDbc } = require("#lib/index");

if (!process.env.CANLIN_CORPUS) throw new Error("Set CANLIN_CORPUS to the folder of the test corpus");
const folder = join(process.env.CANLIN_CORPUS, "dbc");
const files = readdirSync(folder).filter((file) => file.endsWith(".dbc"));
if (files.length === 0) throw new Error(`${folder} has no DBC`);

describe("encoding the corpus's DBCs, against canmatrix", () => {
  let casesByFile;
  before(function () {
    this.timeout(180_000);
    const samplesOf = (path) => JSON.parse(readFileSync(`${path}.expected.json`, "utf8")).samples;
    const input = JSON.stringify(files.map((file) => join(folder, file)).map((path) => [path, samplesOf(path)]));
    const options = { input, encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 28, timeout: 170_000 };
    const output = execFileSync("/usr/bin/python3", [join(__dirname, "canmatrix_encode.py")], options);
    // canmatrix prints its own complaints about a file before the result.
    casesByFile = JSON.parse(output.trim().split("\n").at(-1));
  });

  files.forEach((file, index) => {
    it(file, () => {
      const dbc = parseDbc(readFileSync(join(folder, file)));
      const cases = casesByFile[index];
      new Set(cases.map(({ raw }) => raw)).size.should.equal(2, "there must be raw and physical cases");
      for (const { name, raw, values, data } of cases) {
        const ours = Buffer.from(dbc.encode(name, values, { raw })).toString("hex");
        deepStrictEqual({ name, values, data: ours }, { name, values, data });
      }
    });
  });
});
