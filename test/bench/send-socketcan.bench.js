/** Runs `send-socketcan-guest.js` under the kernel of `npm run test:socketcan`. */
const { execFileSync } = require("node:child_process");
const { ROOT } = require("#support/node-red");

const BOOT = `
  const command = [process.execPath, "test/bench/send-socketcan-guest.js"];
  require("./scripts/can-kernel").runWithCan(process.cwd(), command).then((status) => (process.exitCode = status));`;

exports.about = "frames of 8 bytes through can out to vcan, in User-Mode Linux";
exports.rounds = 3;

exports.run = () =>
  JSON.parse(execFileSync(process.execPath, ["-r", "tsx/cjs", "-e", BOOT], { cwd: ROOT, encoding: "utf8" }));
