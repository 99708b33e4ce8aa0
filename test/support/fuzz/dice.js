const { SEED, seeded } = require("#support/faults");

const EDGE_BYTES = [0, 1, 2, 3, 7, 8, 0x0d, 0x10, 0x21, 0x30, 0x40, 0x7f, 0x80, 0xfe, 0xff];

/** Seeded choices. Each name has a sequence of its own, so a test does the same when it runs alone. */
class Dice {
  constructor(name) {
    this.random = seeded([...name].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) | 0, SEED));
  }

  below(count) {
    return Math.floor(this.random() * count);
  }

  chance(probability) {
    return this.random() < probability;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** Up to `count` of the items, in a random order. */
  sample(items, count) {
    const rest = [...items];
    return Array.from({ length: Math.min(count, rest.length) }, () => rest.splice(this.below(rest.length), 1)[0]);
  }

  bytes(length) {
    return Array.from({ length }, () => (this.chance(0.4) ? this.pick(EDGE_BYTES) : this.below(256)));
  }

  /** A copy of the bytes that is cut, lengthened, changed in places or replaced. */
  damage(bytes) {
    const result = [...bytes];
    do {
      const at = this.below(result.length);
      this.pick([
        () => (result[at] ^= 1 << this.below(8)),
        () => result.splice(at, 1, ...this.bytes(1)),
        () => result.splice(0, 1, ...this.bytes(1)),
        () => result.splice(at),
        () => result.splice(at, 1),
        () => result.splice(at, 0, ...this.bytes(1 + this.below(4))),
        () => result.splice(at, Infinity, ...this.bytes(result.length - at)),
      ])();
    } while (this.chance(0.3));
    return Uint8Array.from(result);
  }
}

module.exports = { Dice };
