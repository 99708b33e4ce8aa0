/** Runs a flow of this package's nodes under node-red-node-test-helper. */
const assert = require("node:assert");
const canlin = require("#nodes/canlin");
const { Inbox } = require("./events");
const { requireOfRuntime } = require("./runtime");

const { hooks } = requireOfRuntime("@node-red/util");
const helper = requireOfRuntime("node-red-node-test-helper");
helper.init(requireOfRuntime.resolve("node-red"));

const CONFIG_TYPES = ["canlin-adapter", "canlin-device", "canlin-database"];
const LOG_METHODS = ["error", "warn", "log"];

let running;

class Flow {
  #inboxes = new Map();
  #pending = new Map();
  /** What the nodes logged: `{ level, id, text }`. */
  log = new Inbox();

  node(id) {
    return helper.getNode(id);
  }

  /** The messages that leave a node's output, wired or not. */
  output(id, port = 0) {
    return this.#inbox(`output ${id} ${port}`);
  }

  statuses(id) {
    return this.#inbox(`status ${id}`);
  }

  /** Resolves when the node's status has this text, or matches it, now or later. */
  shows(id, text) {
    const fits = (status) => (text instanceof RegExp ? text.test(status?.text) : status?.text === text);
    return this.statuses(id).until((all) => fits(all.at(-1)) && all.at(-1));
  }

  /** Gives a node a message. Resolves with it on `done()`, rejects on `done(error)`; a second `done` fails the test. */
  input(id, msg = {}) {
    return new Promise((resolve, reject) => {
      this.#pending.set(msg, { id, resolve, reject });
      this.node(id).receive(msg);
    });
  }

  /** Replaces the flow as a deploy does: "full", or "nodes" for the modified ones only. */
  deploy(nodes, type = "full") {
    return helper.setFlows(this.complete(nodes), type);
  }

  /** Puts the nodes on a tab, and a sink on each output. */
  complete(nodes) {
    const placed = nodes.map((node) => {
      if (CONFIG_TYPES.includes(node.type) || node.type === "tab") return node;
      const wires = [0, 1].map((port) => [...(node.wires?.[port] ?? []), `sink ${node.id} ${port}`]);
      return { z: "tab", x: 0, y: 0, ...node, wires };
    });
    const sinks = placed
      .flatMap((node) => node.wires?.map((wire) => wire.at(-1)) ?? [])
      .map((id) => ({ id, type: "test-sink", z: "tab", x: 0, y: 0, wires: [] }));
    return structuredClone([{ id: "tab", type: "tab" }, ...placed, ...sinks]);
  }

  /** The package as a Node-RED module, with every node's status and log tapped from its first moment. */
  module = (RED) => {
    const flow = this;
    const createNode = (node, config) => {
      RED.nodes.createNode(node, config);
      const tap = (method, record) => {
        const original = node[method];
        node[method] = (...args) => (record(args[0]), original.apply(node, args));
      };
      tap("status", this.statuses(node.id).push);
      for (const level of LOG_METHODS) {
        tap(level, (text) => this.log.push({ level, id: node.id, text: text?.message ?? text }));
      }
    };
    canlin({ ...RED, nodes: { ...RED.nodes, createNode } });
    RED.nodes.registerType("test-sink", function (config) {
      RED.nodes.createNode(this, config);
      this.on("input", flow.#inbox(config.id.replace("sink", "output")).push);
    });
  };

  completed = ({ msg, node, error }) => {
    const request = this.#pending.get(msg);
    if (request?.id !== node.id) return;
    if (request.ended) process.nextTick(() => assert.fail(`${node.id} ended a message twice`));
    request.ended = true;
    if (error) request.reject(error);
    else request.resolve(msg);
  };

  #inbox(key) {
    if (!this.#inboxes.has(key)) this.#inboxes.set(key, new Inbox());
    return this.#inboxes.get(key);
  }
}

/** `modules` are further Node-RED node modules. Call `stopFlow` in `afterEach`. */
async function startFlow(nodes, { modules = [], credentials } = {}) {
  const flow = (running = new Flow());
  hooks.add("onComplete.test", flow.completed);
  await helper.load([flow.module, ...modules], flow.complete(nodes), credentials);
  return flow;
}

async function stopFlow() {
  if (!running) return;
  running = undefined;
  await helper.unload();
  hooks.remove("onComplete.test");
}

module.exports = { startFlow, stopFlow };
