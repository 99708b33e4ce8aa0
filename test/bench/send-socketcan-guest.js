/** Prints one round of `send-socketcan.bench.js`. The times are the kernel's, as candump logs them. */
const assert = require("node:assert");
const { writeFileSync } = require("node:fs");
const { frameText } = require("#lib/core/frame-text");
const { numberedFrame } = require("#support/flood");
const { addVcan, candump, startTool } = require("#support/socketcan/vcan");
const { sendInNodeRed } = require("./sending");

const FRAMES = 10_000;

async function measure(send) {
  const dump = await candump("vcan0");
  await send();
  const lines = await dump.lines.take(FRAMES);
  await dump.stop();
  const [first, last] = [lines[0], lines.at(-1)].map((line) => parseFloat(line.slice(1)));
  return {
    texts: lines.map((line) => line.split(" ")[2]),
    figures: { "frames a second": (FRAMES - 1) / (last - first) },
  };
}

async function main() {
  // The guest has one core, so candump must be able to fall behind by a whole run.
  writeFileSync("/proc/sys/net/core/rmem_default", String(64 << 20));
  addVcan("vcan0");
  const own = await measure(() => sendInNodeRed({ driver: "socketcan", path: "vcan0" }, FRAMES));
  own.texts.forEach((text, number) => assert.equal(text, frameText(numberedFrame(number))));
  const peer = await measure(() => startTool("cangen", "vcan0", "-g", "0", "-L", "8", "-n", String(FRAMES)));
  console.log(JSON.stringify({ canlin: own.figures, cangen: peer.figures }));
}

void main();
