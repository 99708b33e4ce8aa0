/** The size and the seed of the fault campaign. */
const FULL = process.env.CANLIN_FAULTS === "full";
const SEED = Number(process.env.CANLIN_SEED ?? 1);

/** Like Math.random, but repeatable: a Weyl sequence through MurmurHash3's finaliser. */
function seeded(seed) {
  let state = seed;
  return () => {
    let x = (state = (state + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
    return ((x ^ (x >>> 16)) >>> 0) / 2 ** 32;
  };
}

module.exports = { FULL, SEED, seeded };
