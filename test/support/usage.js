/** What this process has used. */
const v8 = require("node:v8");
const vm = require("node:vm");

/** With all its threads. */
function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

let collect;

/** The heap and the buffers that are left after a full garbage collection. */
function liveMb() {
  if (!collect) v8.setFlagsFromString("--expose-gc");
  collect ??= vm.runInNewContext("gc");
  // Buffers are freed in the background, and counted as gone by the next collection.
  collect();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

module.exports = { cpuSeconds, liveMb };
