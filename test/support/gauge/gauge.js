/** Loaded into a Node-RED under measurement: reports what its start cost, its memory, its loop's delay and its writes. */
const { monitorEventLoopDelay } = require("node:perf_hooks");
const { cpuSeconds, liveMb } = require("../usage");

/** The histogram holds whole intervals of its timer, so this much of each value is no delay. */
const RESOLUTION_MS = 1;
const SLCAN_FRAME = "t".charCodeAt(0);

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

  // The time of each SLCAN frame that goes to a socket from now on. Loading the class earlier would add to the start.
  const writesMs = [];
  RED.httpAdmin.get("/gauge/note-writes", (_, response) => {
    const { prototype } = require("#lib/transport/tcp").TcpTransport;
    const { send } = prototype;
    prototype.send = function (bytes, done) {
      send.call(this, bytes, done);
      for (const byte of bytes) if (byte === SLCAN_FRAME) writesMs.push(performance.now());
    };
    response.json({});
  });
  RED.httpAdmin.get("/gauge/writes", (_, response) => response.json(writesMs));
};
