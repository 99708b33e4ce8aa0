const { createConnection } = require("#lib/connect");
const { stamped } = require("#lib/core/frame");
const { parseFrameText } = require("#lib/core/frame-text");
const { Monitor } = require("#lib/monitor/monitor");
const { ManualClock } = require("#support/clock");
const { reaches } = require("#support/events");

let buses = 0;

/** A monitor on one open virtual adapter. `hear` hands it frames as its driver would. */
async function startRig(config = {}) {
  const clock = new ManualClock();
  /** The monitor has a clock of its own for timers, so that they can be counted. */
  const timers = new ManualClock();
  const sources = { adapters: [], databases: [], devices: [] };
  const monitorClock = { now: () => clock.now(), epochMs: () => clock.epochMs(), after: timers.after.bind(timers) };
  const monitor = new Monitor(() => sources, monitorClock);
  const rig = {
    clock,
    timers,
    sources,
    monitor,
    async deploy() {
      await rig.connection?.dispose();
      rig.connection = createConnection({ driver: "virtual", bus: `monitor-${buses++}`, ...config }, { clock });
      sources.adapters = [{ id: "a", label: "Bench", connection: rig.connection }];
      rig.connection.open();
      await reaches(rig.connection, "connected");
    },
    hear(...frames) {
      for (const frame of frames.flat()) {
        const parsed = typeof frame === "string" ? parseFrameText(frame) : frame;
        rig.connection.channel().receive(stamped(parsed, clock.epochMs()));
      }
    },
    poll: (query) => monitor.poll({ viewer: "one", ...query }).bus,
    rows: (query) => rig.poll(query).ids.rows,
    /** Oldest first. */
    lines: (query) => rig.poll({ view: "trace", ...query }).trace.lines.toReversed(),
    exported: () => monitor.export({ viewer: "one" }),
  };
  await rig.deploy();
  rig.poll();
  return rig;
}

const words = ({ name, text }) => [name, text].filter(Boolean).join(": ");

module.exports = { startRig, words };
