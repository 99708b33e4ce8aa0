/** What this process has used. */
const v8 = require("node:v8");
const vm = require("node:vm");

/** With all its threads. */
function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

let collect;

function collectGarbage() {
  if (!collect) v8.setFlagsFromString("--expose-gc");
  (collect ??= vm.runInNewContext("gc"))();
}

/** The heap and the buffers that are left after a full garbage collection. */
function liveMb() {
  // Buffers are freed in the background, and counted as gone by the next collection.
  collectGarbage();
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

module.exports = { collectGarbage, cpuSeconds, liveMb };
