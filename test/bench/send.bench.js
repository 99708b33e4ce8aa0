/** This process is the adapter, its link and its bus. Node-RED runs in another. */
const assert = require("node:assert");
const { systemClock } = require("#lib/core/clock");
const { frameTimeMs } = require("#lib/core/frame");
const { punctually } = require("#lib/core/punctual");
const { attachToCanBus } = require("#lib/simulation/can-bus");
const { serveTcp } = require("#lib/simulation/serve");
const { createEmulator, numberedFrame } = require("#support/flood");
const { IDS, numberedData, numberedId } = require("#support/numbered");
const { inNodeRed } = require("./measured");

const BITRATE = 1_000_000;
const FRAME_MS = frameTimeMs(numberedFrame(0), BITRATE);
/** As long as a USB frame, and longer than a local network needs. */
const ROUND_TRIP_MS = 1;
const WAITING_MESSAGES = 200;

/** Without a baud rate, the link is faster than the bus. Where an adapter's queue is not documented, 32 is assumed. */
const CASES = {
  slcan: { driver: "slcan", frames: 10_000 },
  "slcan, window 16": { driver: "slcan", options: { transmitWindow: 16 }, frames: 30_000 },
  "slcan, 115200 baud": { driver: "slcan", baudRate: 115_200, frames: 1500 },
  "pcan-lin, 38400 baud": { driver: "pcan-lin", baudRate: 38_400, frames: 800 },
  "mach-eth": { driver: "mach-eth", frames: 30_000 },
  proemion: { driver: "proemion", frames: 30_000, queueFrames: 256 },
};

/** One direction of a link: bytes arrive in order, after their time on the line and half of the round trip. */
function line(baudRate, deliver) {
  const underWay = [];
  const meter = { busyMs: 0 };
  let freeMs = 0;
  const arrive = () => {
    while (underWay[0]?.dueMs <= systemClock.now()) deliver(underWay.shift().bytes);
  };
  meter.write = (bytes) => {
    const timeMs = (bytes.length * 10_000) / baudRate;
    meter.busyMs += timeMs;
    freeMs = Math.max(freeMs, systemClock.now()) + timeMs;
    const dueMs = freeMs + ROUND_TRIP_MS / 2;
    underWay.push({ bytes, dueMs });
    punctually(dueMs, arrive);
  };
  return meter;
}

/** The emulator behind a link. `lines` gets the two directions when the host connects. */
function behindLink(emulator, baudRate, lines) {
  return {
    connect(host) {
      const toHost = line(baudRate, host.write);
      const device = emulator.connect({ write: toHost.write, close: host.close });
      const toDevice = line(baudRate, device.write);
      lines.push(toHost, toDevice);
      return { write: toDevice.write, close: device.close };
    },
  };
}

/** An emulator sends at once. This works out the queue of an adapter that has to wait for its bus. */
function listen(bus, queueFrames) {
  const heard = { frames: 0, wrong: 0, overruns: 0, deepest: 0, firstMs: undefined, freeMs: 0 };
  const tap = attachToCanBus(bus, {
    bitrate: () => BITRATE,
    receive({ id, data }) {
      const [number, nowMs] = [heard.frames++, systemClock.now()];
      if (id !== numberedId(number) || String(data) !== String(numberedData(number))) heard.wrong++;
      heard.firstMs ??= nowMs;
      heard.freeMs = Math.max(heard.freeMs, nowMs) + FRAME_MS;
      const depth = Math.round((heard.freeMs - nowMs) / FRAME_MS);
      heard.deepest = Math.max(heard.deepest, depth);
      if (depth > queueFrames) heard.overruns++;
    },
  });
  return { heard, detach: tap.detach };
}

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

const nodesOf = ({ driver, options, frames }, { host, port }) => [
  { id: "a", type: "canlin-adapter", driver, options, transport: "tcp", host, port, can: [{ bitrate: BITRATE }] },
  { id: "start", type: "inject", props: [], wires: [["feed"]] },
  { id: "ended", type: "complete", scope: ["out"], wires: [["feed"]] },
  { id: "feed", type: "function", func: feeder(frames), outputs: 1, wires: [["out"]] },
  { id: "out", type: "canlin-can-out", adapter: "a", wires: [] },
];

async function measure(settings) {
  const { driver, baudRate = Infinity, frames, queueFrames = 32 } = settings;
  const emulator = await createEmulator(driver, "send");
  const lines = [];
  const server = await serveTcp(behindLink(emulator, baudRate, lines));
  const { heard, detach } = listen("send", queueFrames);
  try {
    await inNodeRed({ nodes: nodesOf(settings, server) }, async ({ url, connected, printed }) => {
      await connected("out");
      for (const meter of lines) meter.busyMs = 0;
      await fetch(`${url}/inject/start`, { method: "POST" });
      const [outcome] = await printed(/all sent|\[error\].*/);
      assert.equal(outcome, "all sent");
    });
  } finally {
    detach();
    emulator.dispose();
    await server.close();
  }
  assert.deepEqual([heard.frames, heard.wrong, heard.overruns], [frames, 0, 0], "Frames heard, wrong, and overruns");
  const rate = (1000 * frames) / (heard.freeMs - heard.firstMs);
  const limit = 1000 / Math.max(FRAME_MS, ...lines.map(({ busyMs }) => busyMs / frames));
  return { rate, limit, deepest: heard.deepest, queueFrames };
}

exports.about = "frames of 8 bytes through can out to a bus of 1 Mbit/s";
exports.rounds = 1;

exports.run = async () => {
  const [possible, reached] = [{}, {}];
  for (const [name, settings] of Object.entries(CASES)) {
    const { rate, limit, deepest, queueFrames } = await measure(settings);
    const [speed, queue] = [`${name}: frames a second`, `${name}: frames in the adapter`];
    Object.assign(possible, { [speed]: limit, [queue]: queueFrames });
    Object.assign(reached, { [speed]: rate, [queue]: deepest });
  }
  return { reached, possible };
};
