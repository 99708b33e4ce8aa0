const fs = require("node:fs");
const path = require("node:path");
const { MAX_FILE_BYTES, invalidFile } = require("#lib/core/file-text");
const { loadFile } = require("#nodes/shared/file");
const { failure } = require("#support/events");
const { uploaded } = require("#support/examples");
const { temporaryFolder } = require("#support/node-red");

describe("a node's file", () => {
  const userDir = temporaryFolder();
  const load = (config, parse = String) => loadFile({ settings: { userDir } }, config, parse);
  before(() => fs.writeFileSync(path.join(userDir, "a.ldf"), "on disk"));

  it("comes from a path, which may be relative to the user folder, or else from the flow", () => {
    const upload = uploaded("b.ldf", "in the flow");
    load({ file: path.join(userDir, "a.ldf") }).should.equal("on disk");
    load({ file: "a.ldf", upload }).should.equal("on disk");
    load({ file: "", upload }).should.equal("in the flow");
  });

  it("is named in a parser's error", async () => {
    const parse = () => {
      throw invalidFile("a name is missing", 7);
    };
    const error = await failure(
      () => load({ file: "a.ldf" }, parse),
      "INVALID_FILE",
      /^a\.ldf: Line 7: a name is missing/,
    );
    error.cause.line.should.equal(7);
  });

  it("is refused when it is missing, a folder, damaged or too large", async () => {
    await failure(() => load({ file: "none.ldf" }), "INVALID_FILE", /no such file/);
    await failure(() => load({ file: "." }), "INVALID_FILE", /not a file/);
    await failure(() => load({ upload: { name: "b.ldf", gzip: "AAAA" } }), "INVALID_FILE", /upload it again/);
    const large = Buffer.alloc(MAX_FILE_BYTES + 1);
    fs.writeFileSync(path.join(userDir, "large.dbc"), large);
    await failure(() => load({ file: "large.dbc" }), "INVALID_FILE", /32 MB/);
    await failure(() => load({ upload: uploaded("large.dbc", large) }), "INVALID_FILE", /32 MB/);
  });
});
