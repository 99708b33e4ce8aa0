const assert = require("node:assert");
const { spawn } = require("node:child_process");
const path = require("node:path");
const { createInterface } = require("node:readline");
const { serveFlood, wireBytes } = require("#support/flood");
const { Pty } = require("#support/pty");
const { burstOf, canInFlow, figures, receiveInNodeRed } = require("./receiving");

/** Some seconds' worth. Python has no compiler to warm up, so its rate does not depend on the count. */
const PYTHON_FRAMES = 30_000;

async function onPty(measure) {
  const { emulator, port, close } = await serveFlood("slcan");
  const pty = await Pty.open(port);
  try {
    return await measure(pty.path, emulator);
  } finally {
    await pty.close();
    await close();
  }
}

function canIn(port, emulator) {
  const burst = burstOf("slcan");
  return receiveInNodeRed(canInFlow({ driver: "slcan", transport: "serial", path: port }), () => emulator.write(burst));
}

async function pythonCan(port, emulator) {
  const burst = wireBytes("slcan", PYTHON_FRAMES);
  const args = [path.join(__dirname, "pty_python_can.py"), port, String(PYTHON_FRAMES)];
  const python = spawn("/usr/bin/python3", args, { stdio: ["ignore", "pipe", "inherit"], timeout: 60_000 });
  let startMs, result;
  for await (const line of createInterface({ input: python.stdout })) {
    if (line === "ready") {
      startMs = performance.now();
      emulator.write(burst);
    } else {
      result = { ...JSON.parse(line), frames: PYTHON_FRAMES, seconds: (performance.now() - startMs) / 1000 };
    }
  }
  assert.equal(result?.wrong, 0, "python-can did not receive every frame (Debian: python3-can, python3-serial)");
  return figures(result);
}

exports.about = "SLCAN frames from a pseudo-terminal, beside python-can";
exports.rounds = 3;
exports.run = async () => {
  const results = { "can in": await onPty(canIn), "python-can": await onPty(pythonCan) };
  for (const subject of Object.values(results)) {
    delete subject["peak memory (MB)"];
    subject["times python-can's rate"] = subject["frames a second"] / results["python-can"]["frames a second"];
  }
  return results;
};
