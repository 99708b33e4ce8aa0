const { startNodeRed } = require("#support/node-red");
const { punctuality } = require("./statistics");

const PERIOD_MS = 10;
const WARM_UP_MS = 2000;
const DURATION_MS = 30_000;

/** A Function node that notes when each message arrives, and logs the times once, at the end. */
const probe = (id) => ({
  id,
  type: "function",
  libs: [{ var: "hooks", module: "perf_hooks" }],
  outputs: 0,
  initialize: `context.set("run", { from: hooks.performance.now() + ${WARM_UP_MS}, times: [] });`,
  func: `
    const now = hooks.performance.now();
    const run = context.get("run");
    if (now < run.from || run.ended) return;
    if (now < run.from + ${DURATION_MS}) run.times.push(now);
    else if (now > run.from + ${DURATION_MS + 500}) {
      run.ended = true;
      node.log("${id} " + JSON.stringify(run.times));
    }`,
});

const frames = [{ frame: "123#0102030405060708", periodMs: PERIOD_MS }];
const nodes = [
  { id: "scheduler", type: "canlin-can-scheduler", adapter: "sender", frames },
  { id: "in", type: "canlin-can-in", adapter: "receiver", wires: [["scheduled"]] },
  { id: "inject", type: "inject", props: [], repeat: String(PERIOD_MS / 1000), wires: [["injected"]] },
  probe("scheduled"),
  probe("injected"),
];
const flows = [
  { id: "tab", type: "tab" },
  ...["sender", "receiver"].map((id) => ({ id, type: "canlin-adapter", driver: "virtual", bus: "timing" })),
  ...nodes.map((node) => ({ z: "tab", x: 0, y: 0, wires: [], ...node })),
];

async function run() {
  const nodeRed = await startNodeRed({ flows, settings: { functionExternalModules: true } });
  // Ending Node-RED fails the wait for its output, and shows what it printed.
  const limit = setTimeout(nodeRed.stop, 2 * DURATION_MS);
  const measure = async (id) => {
    const [, times] = await nodeRed.printed(new RegExp(`${id} (\\[[\\d.,]*\\])$`));
    return punctuality(JSON.parse(times), PERIOD_MS);
  };
  try {
    return { "can scheduler": await measure("scheduled"), Inject: await measure("injected") };
  } finally {
    clearTimeout(limit);
    await nodeRed.stop();
  }
}

module.exports = { about: `a ${PERIOD_MS} ms period for ${DURATION_MS / 1000} s in Node-RED`, rounds: 1, run };
