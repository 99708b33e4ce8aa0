const assert = require("node:assert");
const { nodeTypes, temporaryFolder } = require("#support/node-red");
const { inNodeRed } = require("./measured");

function measure(userDir, expectedTypes) {
  return inNodeRed({ userDir }, async ({ url, gauge }) => {
    const { ms, cpuMs, rssMb, liveMb } = await gauge("start");
    const sets = await (await fetch(`${url}/nodes`, { headers: { accept: "application/json" } })).json();
    const types = sets.filter(({ enabled, err }) => enabled && !err).flatMap(({ types }) => types);
    assert.deepStrictEqual(types.filter((type) => type.startsWith("canlin-")).sort(), expectedTypes);
    return { "start (ms)": ms, "start (CPU ms)": cpuMs, "resident memory (MB)": rssMb, "live memory (MB)": liveMb };
  });
}

exports.about = "Node-RED's start with an empty flow, with the package and without";
exports.rounds = 7;

exports.run = async () => {
  const installed = await measure(undefined, nodeTypes());
  const without = await measure(temporaryFolder(), []);
  const added = Object.entries(installed).map(([figure, value]) => [figure, value - without[figure]]);
  return { with: installed, without, added: Object.fromEntries(added) };
};
