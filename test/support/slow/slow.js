/** Loaded into a Node-RED under test: a node that takes a millisecond per frame, a slow disk, and a busy bus. */
const files = require("node:fs/promises");
const { attachToCanBus } = require("#lib/simulation/can-bus");
const { numberedFrame } = require("../flood");
const { numberOf } = require("../numbered");

const SLOW_MS = 1;

module.exports = (RED) => {
  const nodes = new Map();

  /** What a node has seen. `?hurry` ends the slowness. */
  RED.httpAdmin.get("/slow/:id", (request, response) => {
    const seen = nodes.get(request.params.id);
    if ("hurry" in request.query) seen.slow = false;
    response.json(seen);
  });

  /** Puts numbered frames on a simulated bus. */
  RED.httpAdmin.get("/frames/:bus/:first/:count", ({ params }, response) => {
    const station = attachToCanBus(params.bus, { bitrate: () => undefined, receive: () => undefined });
    for (let i = 0; i < Number(params.count); i++) station.send(numberedFrame(Number(params.first) + i));
    station.detach();
    response.json({});
  });

  /** A file of this name does not open until the route is asked. */
  const diskReady = new Promise((resolve) => RED.httpAdmin.get("/disk", (_, response) => resolve(response.json({}))));
  const { open } = files;
  files.open = (path, ...rest) =>
    String(path).endsWith("slow-disk.log") ? diskReady.then(() => open(path, ...rest)) : open(path, ...rest);

  RED.nodes.registerType("slow", function (config) {
    RED.nodes.createNode(this, config);
    const seen = { slow: !config.quick, frames: 0, newest: -1, wrong: 0, mostInOneTurn: 0 };
    let inThisTurn = 0;
    nodes.set(this.id, seen);
    this.on("input", (msg) => {
      const number = numberOf(msg);
      if (number <= seen.newest) seen.wrong++;
      seen.newest = number;
      seen.frames++;
      if (!seen.slow) return;
      if (inThisTurn++ === 0) setImmediate(() => (inThisTurn = 0));
      seen.mostInOneTurn = Math.max(seen.mostInOneTurn, inThisTurn);
      for (const end = performance.now() + SLOW_MS; performance.now() < end;);
    });
  });
};
