/** What the receive benchmarks share: a burst of numbered frames into a new Node-RED, up to a node that checks them. */
const assert = require("node:assert");
const path = require("node:path");
const { serveFlood, wireBytes } = require("#support/flood");
const { ROOT, startNodeRed } = require("#support/node-red");

const FRAMES = 200_000;
const LIMIT_MS = 60_000;

const bursts = {};
const burstOf = (driver) => (bursts[driver] ??= wireBytes(driver, FRAMES));

function figures({ frames, seconds, cpuUs, peakBytes }) {
  return {
    "frames a second": frames / seconds,
    "CPU per frame (µs)": cpuUs / frames,
    "peak memory (MB)": peakBytes / 2 ** 20,
  };
}

/** `nodes` lead to the node "sink". `send` starts the burst, once the node "in" shows that it is connected. */
async function receiveInNodeRed(nodes, send) {
  const placed = [...nodes, { id: "sink", type: "sink", wires: [] }].map((node) =>
    node.wires ? { z: "tab", x: 0, y: 0, ...node } : node,
  );
  const settings = { nodesDir: path.join(ROOT, "test", "support", "sink") };
  const nodeRed = await startNodeRed({ flows: [{ id: "tab", type: "tab" }, ...placed], settings });
  // Ending Node-RED fails the wait for its output, and shows what it printed.
  const limit = setTimeout(nodeRed.stop, LIMIT_MS);
  try {
    await nodeRed.printed(/^status in (\S+\.)?connected$/);
    await fetch(`${nodeRed.url}/sink/${FRAMES}`, { method: "POST" });
    const startNs = Number(process.hrtime.bigint());
    send();
    const { wrong, endNs, ...cost } = JSON.parse((await nodeRed.printed(/^sink (.*)/))[1]);
    assert.equal(wrong, 0, `${wrong} frames were wrong or out of order`);
    return figures({ frames: FRAMES, seconds: (endNs - startNs) / 1e9, ...cost });
  } finally {
    clearTimeout(limit);
    await nodeRed.stop();
  }
}

/** `nodesFor` gets the host and port of an emulated adapter, and gives the flow that reads it. */
async function receiveOverTcp(driver, nodesFor) {
  const burst = burstOf(driver);
  const { emulator, host, port, close } = await serveFlood(driver);
  try {
    return await receiveInNodeRed(nodesFor({ host, port }), () => emulator.write(burst));
  } finally {
    await close();
  }
}

/** An adapter, and a can in node for each filter. */
function canInFlow(adapter, filters = [""]) {
  const canIn = (filter, i) => ({ id: `in${i || ""}`, type: "canlin-can-in", adapter: "a", filter, wires: [["sink"]] });
  return [{ id: "a", type: "canlin-adapter", ...adapter }, ...filters.map(canIn)];
}

module.exports = { FRAMES, burstOf, canInFlow, figures, receiveInNodeRed, receiveOverTcp };
