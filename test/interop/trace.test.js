const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const { frameText, readTrace } = require("#lib/index");
const { startFlow, stopFlow } = require("#support/flow");
const { freshFolder } = require("#support/folder");

const FRAMES = [
  { canid: 0x123, data: [0xde, 0xad] },
  { canid: 0x123, ext: true, data: [] },
  { canid: 0x2a1, rtr: true, dlc: 4 },
  { canid: 0x18fef100, canfd: true, brs: true, data: new Array(64).fill(0xa5) },
  { canid: 0x7ff, canfd: true, data: [1] },
  { canid: 0x88, err: true, data: [0, 0, 4, 0, 0, 0, 0, 0] },
].map((frame, index) => ({ ...frame, timestamp: 1735689600000 + index * 250 }));

const READ_WITH_PYTHON_CAN = `
import can, json, sys
print(json.dumps([[m.timestamp, "error"] if m.is_error_frame else
    [m.timestamp, m.channel, m.arbitration_id, m.is_extended_id, m.is_remote_frame, m.is_fd, m.bitrate_switch, m.dlc, m.data.hex()]
    for m in can.LogReader(sys.argv[1])]))`;

describe("a Vector trace with a decimal base", () => {
  it("has the frames that can-utils finds in it, whose CANFD lines are hex", async () => {
    const fd = (id, bytes) => `1.100000 CANFD 2 Rx ${id} Name 1 0 2  2 ${bytes} 102031 130 323000 b0011297 0 0 0 0`;
    const lines = [
      "base dec  timestamps absolute",
      "1.000000 1 256 Rx d 2 16 32",
      fd("102", "10 00"),
      fd("256", "16 32"),
    ];
    const input = Buffer.from(`date Mon Jun 4 12:04:42.117 pm 2018\n${lines.join("\n")}\n`);
    for (const trace of [input, execFileSync("asc2log", { input, stdio: "pipe" })]) {
      const texts = [];
      for await (const frame of readTrace(trace)) texts.push(frameText(frame));
      texts.should.eql(["100#1020", "102##11000", "256##11632"]);
    }
  });
});

describe("a recorded log", () => {
  afterEach(stopFlow);
  const inFolder = freshFolder();
  beforeEach(async () => {
    const flow = await startFlow([{ id: "record", type: "canlin-record", file: inFolder("can.log") }]);
    await flow.input("record", { payload: FRAMES });
  });

  it("is read by python-can", () => {
    JSON.parse(execFileSync("/usr/bin/python3", ["-c", READ_WITH_PYTHON_CAN, inFolder("can.log")])).should.eql([
      [1735689600, "can0", 0x123, false, false, false, false, 2, "dead"],
      [1735689600.25, "can0", 0x123, true, false, false, false, 0, ""],
      [1735689600.5, "can0", 0x2a1, false, true, false, false, 4, ""],
      [1735689600.75, "can0", 0x18fef100, true, false, true, true, 64, "a5".repeat(64)],
      [1735689601, "can0", 0x7ff, false, false, true, false, 1, "01"],
      [1735689601.25, "error"],
    ]);
  });

  it("is read by can-utils", () => {
    const text = execFileSync("log2long", { input: fs.readFileSync(inFolder("can.log")), encoding: "latin1" });
    const lines = text.trim().split("\n");
    lines
      .map((line) => line.replace(/'.*/, "").replace(/\s+/g, " ").trim())
      .should.eql([
        "(1735689600.000000) can0 123 [2] DE AD",
        "(1735689600.250000) can0 00000123 [0]",
        "(1735689600.500000) can0 2A1 [4] remote request",
        `(1735689600.750000) can0 18FEF100 [64]${" A5".repeat(64)}`,
        "(1735689601.000000) can0 7FF [01] 01",
        "(1735689601.250000) can0 20000088 [8] 00 00 04 00 00 00 00 00 ERRORFRAME",
      ]);
  });

  it("replays with the same frames after can-utils made it a Vector trace", async () => {
    execFileSync("log2asc", ["-I", inFolder("can.log"), "-O", inFolder("can.asc"), "can0"]);
    await stopFlow();
    const settings = { file: inFolder("can.asc"), speed: "max", traceChannel: "1", startOnDeploy: true };
    const flow = await startFlow([{ id: "replay", type: "canlin-replay", ...settings }]);
    await flow.output("replay", 1).one();
    const played = flow.output("replay").items.map(({ payload }) => payload);
    played.should.have.length(5);
    for (const [index, payload] of played.entries()) {
      payload.should.have.properties({ ...FRAMES[index], timestamp: played[0].timestamp + index * 250 });
    }
  });
});
