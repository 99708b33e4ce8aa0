const fs = require("node:fs");
const path = require("node:path");
const { gunzipSync } = require("node:zlib");
const { exampleNames, readExample } = require("#support/examples");
const { ROOT } = require("#support/node-red");

describe("files uploaded into the examples", () => {
  it("equal the files of the same name in docs/samples", () => {
    const nodes = exampleNames()
      .flatMap(readExample)
      .filter((node) => node.upload);
    nodes.should.not.be.empty();
    for (const { id, upload } of nodes) {
      const original = fs.readFileSync(path.join(ROOT, "docs", "samples", upload.name));
      gunzipSync(Buffer.from(upload.gzip, "base64")).equals(original).should.be.true(`${id} has an old ${upload.name}`);
    }
  });
});
