/** What the receive benchmarks share: a burst of numbered frames into a new Node-RED, up to a node that checks them. */
const assert = require("node:assert");
const { serveFlood, wireBytes } = require("#support/flood");
const { inNodeRed } = require("./measured");

const FRAMES = 200_000;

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
function receiveInNodeRed(nodes, send) {
  const flow = [...nodes, { id: "sink", type: "sink", wires: [] }];
  return inNodeRed({ nodes: flow }, async ({ url, connected, printed, lines }) => {
    await connected("in");
    await fetch(`${url}/sink/${FRAMES}`, { method: "POST" });
    const startNs = Number(process.hrtime.bigint());
    send();
    const [, result] = await printed(/^sink (.*)|^status .* dropped$/);
    assert.ok(result, `Frames were dropped:\n${lines.items.slice(-5).join("\n")}`);
    const { wrong, endNs, ...cost } = JSON.parse(result);
    assert.equal(wrong, 0, `${wrong} frames were wrong or out of order`);
    return figures({ frames: FRAMES, seconds: (endNs - startNs) / 1e9, ...cost });
  });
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
