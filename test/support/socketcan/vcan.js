/** For tests that run as root in the guest kernel of `npm run test:socketcan`. */
const { execFileSync, spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const path = require("node:path");
const { createInterface } = require("node:readline");
const { canFrame } = require("#lib/core/frame");
const { Inbox } = require("#support/events");

// These tests make and remove interfaces, which must never be those of somebody's machine.
if (!fs.readFileSync("/proc/cpuinfo", "utf8").includes("User Mode Linux")) {
  throw new Error("Run these tests with: npm run test:socketcan");
}

/** Runs a command line of plain words, and blocks until it has ended. */
function run(line) {
  const [file, ...args] = line.split(" ");
  return execFileSync(file, args, { encoding: "utf8" });
}

function addVcan(name) {
  run(`ip link add ${name} up type vcan`);
}

function removeInterface(name) {
  if (fs.existsSync(`/sys/class/net/${name}`)) run(`ip link delete ${name}`);
}

/** For a state of the kernel that sends no event. */
async function until(test) {
  while (!test()) await new Promise((resolve) => setTimeout(resolve, 10));
}

function startTool(file, ...args) {
  const child = spawn(file, args, { stdio: ["pipe", "pipe", "inherit"] });
  const lines = new Inbox();
  const output = createInterface({ input: child.stdout }).on("line", lines.push);
  const exited = once(child, "close");
  return { input: child.stdin, output, lines, stop: () => (child.kill(), exited) };
}

/** Resolves once it listens. `frames(count)` gives the next ones as text. */
async function candump(name) {
  const receivers = () =>
    fs
      .readFileSync("/proc/net/can/rcvlist_all", "utf8")
      .split("\n")
      .filter((line) => / raw$/.test(line));
  const before = new Set(receivers().map((line) => line.trim().split(/ +/)[4]));
  const { lines, stop } = startTool("candump", "-L", name);
  await until(() => receivers().some((line) => !before.has(line.trim().split(/ +/)[4])));
  // Newer kernels mark every FD frame with the flag 4.
  const text = (line) => line.split(" ")[2].replace(/##(\d)/, (_, flags) => `##${flags & 3}`);
  return { stop, lines, frames: async (count) => (await lines.take(count)).map(text) };
}

/** A station that shares no code with the driver or its native module. */
class Station {
  receive = () => {};
  #answers = [];

  constructor(name) {
    this.tool = startTool("/usr/bin/python3", path.join(__dirname, "station.py"), name);
    this.tool.output.on("line", (line) =>
      line ? this.receive(unpack(Buffer.from(line, "hex"))) : this.#answers.shift()(),
    );
  }

  send(frame) {
    this.tool.input.write(`${pack(frame).toString("hex")}\n`);
  }

  /** Resolves when it has sent all that it was given, and told of all that it has heard. */
  idle() {
    this.tool.input.write("\n");
    return new Promise((resolve) => this.#answers.push(resolve));
  }
}

function pack({ id, extended, remote, fd, brs, length, data }) {
  const bytes = Buffer.alloc(fd ? 72 : 16);
  bytes.writeUInt32LE(id + (extended ? 2 ** 31 : 0) + (remote ? 2 ** 30 : 0));
  bytes.set([length, brs ? 1 : 0, 0, 0, ...data], 4);
  return bytes;
}

function unpack(bytes) {
  const [word, length, fd] = [bytes.readUInt32LE(), bytes[4], bytes.length === 72];
  const body = word & (2 ** 30) ? { remote: true, length } : { data: bytes.subarray(8, 8 + length) };
  return canFrame({ id: word & 0x1fffffff, extended: word >= 2 ** 31, fd, brs: fd && (bytes[5] & 1) === 1, ...body });
}

module.exports = { Station, addVcan, candump, removeInterface, run, startTool, until };
