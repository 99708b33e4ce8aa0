/** The flow that both send benchmarks feed can out with. */
const assert = require("node:assert");
const { IDS, numberedId } = require("#support/numbered");
const { inNodeRed } = require("./measured");

const BITRATE = 1_000_000;
const WAITING_MESSAGES = 200;

/** A message per frame. Each that can out has finished, as a Complete node tells, brings the next. */
const feeder = (frames) => `
  const run = context.get("run") ?? { fed: 0, ended: -1 };
  context.set("run", run);
  if (++run.ended === ${frames}) node.log("all sent");
  while (run.fed < Math.min(${frames}, run.ended + ${WAITING_MESSAGES})) {
    const n = run.fed++;
    const data = [n, n >> 8, n >> 16, n >> 24, ~n, ~n >> 8, ~n >> 16, ~n >> 24].map((byte) => byte & 0xff);
    node.send({ payload: { canid: ${numberedId(0)} + (n % ${IDS}), data } }, false);
  }`;

/**
 * Sends numbered frames through an adapter with these properties. `starting` is called once its link is up. With
 * `timeWrites`, it gives the time at which each SLCAN frame was written.
 */
function sendInNodeRed(adapter, frames, { starting, timeWrites } = {}) {
  const nodes = [
    { id: "a", type: "canlin-adapter", ...adapter, can: [{ bitrate: BITRATE }] },
    { id: "start", type: "inject", props: [], wires: [["feed"]] },
    { id: "ended", type: "complete", scope: ["out"], wires: [["feed"]] },
    { id: "feed", type: "function", func: feeder(frames), outputs: 1, wires: [["out"]] },
    { id: "out", type: "canlin-can-out", adapter: "a", wires: [] },
  ];
  return inNodeRed({ nodes }, async ({ url, connected, printed, gauge }) => {
    await connected("out");
    if (timeWrites) await gauge("note-writes");
    starting?.();
    await fetch(`${url}/inject/start`, { method: "POST" });
    const [outcome] = await printed(/all sent|\[error\].*/);
    assert.equal(outcome, "all sent");
    return gauge("writes");
  });
}

module.exports = { BITRATE, sendInNodeRed };
