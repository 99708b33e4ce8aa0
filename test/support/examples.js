const fs = require("node:fs");
const path = require("node:path");
const { gzipSync } = require("node:zlib");
const { ROOT } = require("./node-red");

/** The one example that needs a broker. */
const BRIDGE = "Bridge a bus over MQTT (needs a broker)";

function exampleNames() {
  const files = fs.readdirSync(path.join(ROOT, "examples")).filter((name) => name.endsWith(".json"));
  return files.map((name) => path.basename(name, ".json"));
}

function readExample(name) {
  return JSON.parse(fs.readFileSync(path.join(ROOT, "examples", `${name}.json`), "utf8"));
}

/** This package's nodes of an example, for `startFlow`. `changes` holds new properties by node id. */
function ownNodesOf(name, changes = {}) {
  const nodes = readExample(name).filter(({ type }) => type === "tab" || type.startsWith("canlin-"));
  return nodes.map((node) => ({ ...node, ...changes[node.id] }));
}

/** A pressure example with a Debug node that logs, as `[debug:gauge]`, in place of its dashboard. */
function withLoggedGauge(nodes) {
  const logger = ({ id, z }) => ({ id, z, type: "debug", name: "gauge", console: true, wires: [] });
  return nodes
    .map((node) => (node.type === "ui-gauge" ? logger(node) : node))
    .filter(({ type }) => !type.startsWith("ui-"));
}

/** The `upload` property with which a file is stored in a flow. */
function uploaded(name, content) {
  return { name, gzip: gzipSync(content).toString("base64") };
}

module.exports = { BRIDGE, exampleNames, ownNodesOf, readExample, uploaded, withLoggedGauge };
