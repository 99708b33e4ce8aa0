/** Loaded into a Node-RED under measurement: reports what its start cost, its memory and its event loop's delay. */
const { monitorEventLoopDelay } = require("node:perf_hooks");
const { cpuSeconds, liveMb } = require("../usage");

/** The histogram holds whole intervals of its timer, so this much of each value is no delay. */
const RESOLUTION_MS = 1;

module.exports = (RED) => {
  const delays = monitorEventLoopDelay({ resolution: RESOLUTION_MS });
  const delayMs = (percent) => delays.percentile(percent) / 1e6 - RESOLUTION_MS;
  const memory = () => ({ rssMb: process.memoryUsage.rss() / 2 ** 20, liveMb: liveMb() });
  let start;

  RED.events.once("flows:started", () => (start = { ms: performance.now(), cpuMs: 1000 * cpuSeconds() }));
  RED.httpAdmin.get("/gauge/start", (_, response) => response.json({ ...start, ...memory() }));

  // The forced collections stay outside of the time that is measured.
  RED.httpAdmin.get("/gauge/begin", (_, response) => {
    response.json({ ...memory(), cpuS: cpuSeconds() });
    setTimeout(() => delays.enable());
  });
  RED.httpAdmin.get("/gauge/end", (_, response) => {
    delays.disable();
    response.json({ p50Ms: delayMs(50), p99Ms: delayMs(99), maxMs: delayMs(100), cpuS: cpuSeconds(), ...memory() });
  });
};
