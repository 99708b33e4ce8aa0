const { createConnection } = require("#lib/connect");
const { canFrame, stamped } = require("#lib/core/frame");
const { Monitor } = require("#lib/monitor/monitor");
const { ManualClock } = require("#support/clock");

const FRAMES_PER_SECOND = 36_000;
const POLL_MS = 300;
const POLLS = 100;
const IDS = 300;

/** The CPU time for one second of traffic, and the size of the last answer. Without a query, no editor asks. */
function measure(query) {
  const clock = new ManualClock();
  const connection = createConnection({ driver: "virtual", bus: "monitor" }, { clock });
  const adapters = [{ id: "a", label: "a", connection }];
  const monitor = new Monitor(() => ({ adapters, databases: [], devices: [] }), clock);
  const channel = connection.channel();
  let bytes = 0;
  const start = process.cpuUsage();
  for (let poll = 0; poll < POLLS; poll++) {
    if (query) bytes = JSON.stringify(monitor.poll({ viewer: "bench", decoding: ":canopen", ...query })).length;
    for (let i = 0; i < (FRAMES_PER_SECOND * POLL_MS) / 1000; i++) {
      const frame = canFrame({ id: (i % IDS) * 6 + 1, data: [i & 0xff, poll, 0, 0, 0, 0, 0, 0] });
      channel.receive(stamped(frame, clock.epochMs()));
    }
    clock.stall(POLL_MS);
  }
  const { user, system } = process.cpuUsage(start);
  return { "CPU ms per second of traffic": (user + system) / (POLLS * POLL_MS), "bytes per answer": bytes };
}

exports.about = `the bus monitor at ${FRAMES_PER_SECOND} frames a second on ${IDS} ids`;
exports.rounds = 3;
exports.run = () => ({
  closed: measure(),
  "by id": measure({ view: "ids" }),
  "filtered trace": measure({ view: "trace", filter: "pdo" }),
});
