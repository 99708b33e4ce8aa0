/** The Node-RED under test: this project's own, or the one in the folder that CANLIN_RUNTIME names. */
const { createRequire } = require("node:module");
const path = require("node:path");

const folder = process.env.CANLIN_RUNTIME && path.resolve(process.env.CANLIN_RUNTIME);
const requireOfRuntime = folder ? createRequire(path.join(folder, "package.json")) : require;

module.exports = { requireOfRuntime };
