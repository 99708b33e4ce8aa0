const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { createInterface } = require("node:readline");
const should = require("should");
const { serveTcp } = require("#lib/simulation/serve");
const { SlcanEmulator } = require("#lib/simulation/slcan/index");
const { Inbox } = require("#support/events");
const { startFlow, stopFlow } = require("#support/flow");
const { Pty } = require("#support/pty");

/** Frames here are [id, extended, remote, length, data as hex], which owes nothing to the library. */
const KINDS = [
  [0, false, false, 0, ""],
  [0x7ff, false, false, 8, "00070d0a7f80feff"],
  [0x123, true, false, 1, "c0"],
  [0x1fffffff, true, false, 8, "ffffffffffffffff"],
  [0x2a1, false, true, 4, ""],
  [0x18fef100, true, true, 0, ""],
];

const toPayload = ([canid, ext, rtr, dlc, data]) => ({ canid, ext, rtr, dlc, data: [...Buffer.from(data, "hex")] });
const fromMessage = ({ payload: p }) => [p.canid, p.ext, p.rtr, p.dlc, Buffer.from(p.data).toString("hex")];

function readLog() {
  should.exist(process.env.CANLIN_CORPUS, "Set CANLIN_CORPUS to the folder of the test corpus");
  const path = join(process.env.CANLIN_CORPUS, "logs", "savvycan__candump.log");
  const lines = readFileSync(path, "latin1").trim().split(/\r?\n/);
  const frames = lines.map((line) => {
    const [id, data] = line.split(" ")[2].split("#");
    return [parseInt(id, 16), id.length === 8, false, data.length / 2, data.toLowerCase()];
  });
  frames.should.have.length(12_974);
  return { path, frames };
}

describe("python-can", function () {
  this.timeout(60_000);
  const cleanUps = [];

  afterEach(async () => {
    while (cleanUps.length > 0) await cleanUps.pop()();
  });

  async function startPython(channel) {
    const child = spawn("/usr/bin/python3", [join(__dirname, "slcan_host.py"), channel]);
    const [lines, ended] = [new Inbox(), once(child, "close")];
    let errors = "";
    child.stderr.on("data", (text) => (errors += text));
    createInterface({ input: child.stdout }).on("line", (line) => lines.push(JSON.parse(line)));
    cleanUps.push(() => (child.kill(), ended));
    const failed = async () => {
      await ended;
      throw new Error(`python-can (Debian: python3-can, python3-serial) ended: ${errors}`);
    };
    const take = (count) => Promise.race([lines.take(count), failed()]);
    await take(1);
    return { take, send: (...requests) => requests.forEach((item) => child.stdin.write(`${JSON.stringify(item)}\n`)) };
  }

  async function startNodes(adapter) {
    cleanUps.push(stopFlow);
    const flow = await startFlow([
      { id: "adapter", type: "canlin-adapter", queueSize: 20_000, ...adapter },
      { id: "in", type: "canlin-can-in", adapter: "adapter" },
      { id: "out", type: "canlin-can-out", adapter: "adapter" },
    ]);
    await flow.statuses("in").until((all) => all.at(-1)?.fill === "green");
    return flow;
  }

  async function openPty(tcpPort) {
    const pty = await Pty.open(tcpPort);
    cleanUps.push(() => pty.close());
    return pty;
  }

  async function checkBothWays(flow, python, frames) {
    python.send(...frames);
    (await flow.output("in").take(frames.length)).map(fromMessage).should.eql(frames);
    await flow.input("out", { payload: frames.map(toPayload) });
    (await python.take(frames.length)).should.eql(frames);
  }

  describe("at the far end of a serial port", () => {
    let flow, python;

    beforeEach(async () => {
      const pty = await openPty();
      python = await startPython(pty.farPath);
      flow = await startNodes({ driver: "slcan", transport: "serial", path: pty.path, baudRate: 3_000_000 });
    });

    it("plays a recorded log, and every frame reaches can in, in order and exact", async () => {
      const { path, frames } = readLog();
      // The frame after the log shows that nothing was added at its end.
      python.send(path, KINDS[0]);
      (await flow.output("in").take(frames.length + 1)).map(fromMessage).should.eql([...frames, KINDS[0]]);
    });

    it("gets every frame of that log from can out", async () => {
      const { frames } = readLog();
      await flow.input("out", { payload: frames.map(toPayload) });
      (await python.take(frames.length)).should.eql(frames);
    });

    it("exchanges every kind of frame with the nodes", () => checkBothWays(flow, python, KINDS));
  });

  for (const [link, options] of [
    ["TCP", { dialect: "pcan-rs-232", autoSend: true }],
    ["a serial port", { dialect: "pcan-rs-232", autoSend: true }],
    ["a serial port", { dialect: "canable" }],
  ]) {
    it(`drives the ${options.dialect} emulator as its adapter, over ${link}`, async () => {
      const emulator = new SlcanEmulator({ bus: "python", ...options });
      const server = await serveTcp(emulator);
      cleanUps.push(() => server.close().finally(() => emulator.dispose()));
      const channel = link === "TCP" ? `socket://${server.host}:${server.port}` : (await openPty(server.port)).path;
      const flow = await startNodes({ driver: "virtual", bus: "python" });
      await checkBothWays(flow, await startPython(channel), [...KINDS, ...readLog().frames.slice(0, 500)]);
      emulator.device.settings.bitrate.should.equal(500_000);
    });
  }
});
