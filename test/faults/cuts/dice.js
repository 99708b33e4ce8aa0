const { createHash } = require("node:crypto");
const { SEED, seeded } = require("#support/faults");

/** Choices that depend only on the campaign's seed and this name, and not on what was drawn elsewhere. */
function dice(name) {
  const next = seeded(createHash("sha256").update(`${SEED} ${name}`).digest().readInt32LE());
  const below = (limit) => Math.floor(next() * limit);
  return { next, below, pick: (list) => list[below(list.length)] };
}

module.exports = { dice };
