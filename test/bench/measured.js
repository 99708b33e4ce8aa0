/** A new Node-RED with the nodes and routes that measure it. */
const path = require("node:path");
const { ROOT, startNodeRed } = require("#support/node-red");

const nodesDir = ["sink", "gauge"].map((folder) => path.join(ROOT, "test", "support", folder));

/** Runs `work` on a Node-RED with these nodes. Those that have `wires` are put on a tab. */
async function inNodeRed({ nodes = [], limitMs = 60_000, userDir }, work) {
  const placed = nodes.map((node) => (node.wires ? { z: "tab", x: 0, y: 0, ...node } : node));
  const flows = [{ id: "tab", type: "tab" }, ...placed];
  const nodeRed = await startNodeRed({ flows, settings: { nodesDir }, userDir });
  // Ending Node-RED fails the wait for its output, and shows what it printed.
  const limit = setTimeout(nodeRed.stop, limitMs);
  const gauge = async (name) => (await fetch(`${nodeRed.url}/gauge/${name}`)).json();
  const connected = (id) => nodeRed.printed(new RegExp(`^status ${id} (\\S+\\.)?connected$`));
  try {
    return await work({ ...nodeRed, gauge, connected });
  } finally {
    clearTimeout(limit);
    await nodeRed.stop();
  }
}

module.exports = { inNodeRed };
