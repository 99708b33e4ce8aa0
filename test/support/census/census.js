/** A Node-RED node module that tells what the process holds, at GET /census, and counts what reaches its node. */
const fs = require("node:fs");
const { Subscribers } = require("#lib/bus/subscribers");
const { Emitter } = require("#lib/core/emitter");
const { NodeContext } = require("#nodes/shared/context");
const { collectGarbage } = require("#support/usage");

/** Gives the number of objects that were picked from a method's calls, and that something still holds. */
function survivors(prototype, method, pick) {
  const original = prototype[method];
  const seen = new WeakSet();
  let references = [];
  prototype[method] = function (...args) {
    const object = pick(this, args);
    if (!seen.has(object)) references.push(new WeakRef(object));
    seen.add(object);
    return original.apply(this, args);
  };
  return () => (references = references.filter((reference) => reference.deref())).length;
}

const listeners = survivors(Emitter.prototype, "on", (_, [listener]) => listener);
const subscribers = survivors(Subscribers.prototype, "add", (_, [, listener]) => listener);
const nodes = survivors(NodeContext.prototype, "onClose", (context) => context);
const listenersOf = (emitter) => emitter.eventNames().reduce((sum, name) => sum + emitter.listenerCount(name), 0);

module.exports = (RED) => {
  let heard = {};
  RED.nodes.registerType("census", function (config) {
    RED.nodes.createNode(this, config);
    this.on("input", () => (heard[this.id] = true));
  });
  RED.httpAdmin.delete("/census/heard", (_, response) => response.json((heard = {})));
  RED.httpAdmin.get("/census/heard", (_, response) => response.json(Object.keys(heard)));
  RED.httpAdmin.get("/census", (_, response) => {
    collectGarbage();
    const active = process.getActiveResourcesInfo();
    response.json({
      nodes: nodes(),
      listeners: listeners(),
      subscribers: subscribers(),
      processListeners: listenersOf(process) + listenersOf(RED.events),
      timers: active.filter((kind) => kind === "Timeout").length,
      sockets: active.filter((kind) => /^(TCP|UDP)/.test(kind)).length,
      files: fs.readdirSync("/dev/fd").length,
      heapBytes: process.memoryUsage().heapUsed,
    });
  });
};
