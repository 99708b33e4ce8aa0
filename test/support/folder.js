const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

/** Call it in a `describe`: each test gets an empty folder. The result gives paths in it. */
function freshFolder() {
  let folder;
  beforeEach(() => (folder = fs.mkdtempSync(path.join(os.tmpdir(), "canlin-"))));
  afterEach(() => fs.rmSync(folder, { recursive: true, force: true }));
  return (...names) => path.join(folder, ...names);
}

module.exports = { freshFolder };
