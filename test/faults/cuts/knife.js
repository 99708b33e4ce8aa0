const { reaches } = require("#support/events");

/** A stall or a restart must have been noticed after this long. */
const NOTICE_MS = 10_000;

/** Each starts on a link that the knife has silenced, and resolves when nothing is wrong any more. */
const FAULTS = {
  async reset(rig, random) {
    await rig.plug.cut();
    await rig.wire.untilLost();
    if (random.below(4) === 0) rig.emulator.powerCycle();
    await rig.advance(random.below(1000));
    await rig.plug.restore();
  },
  async "half-open"(rig, random) {
    await rig.run(reaches(rig.connection, "disconnected"), NOTICE_MS);
    await rig.advance(random.below(2000));
  },
  async reboot(rig, random) {
    await rig.advance(250 + random.below(random.pick([1000, 3000])));
    rig.emulator.linkFaults.stalled = false;
    rig.emulator.powerCycle();
    await rig.run(reaches(rig.connection, "disconnected"), NOTICE_MS);
  },
};

/** Silences an emulator's link after a chosen number of messages, at any byte of the next. */
class Knife {
  #armed;

  constructor({ emulator, link }) {
    // A link of datagrams has no reset, and each comes whole or not at all.
    const whole = !link.cuttable;
    this.emulator = emulator;
    this.faults = Object.fromEntries(Object.entries(FAULTS).filter(([kind]) => kind !== "reset" || !whole));
    const write = emulator.write.bind(emulator);
    const pass = (direction, bytes, deliver) => {
      const armed = this.#armed;
      if (armed?.direction !== direction || emulator.linkFaults.stalled || armed.messages-- > 0) return;
      const length = whole ? 0 : armed.lengthOf(bytes.length);
      this.#armed = undefined;
      if (length > 0) deliver(bytes.subarray(0, length));
      emulator.linkFaults.stalled = true;
      armed.fell(`${length} of ${bytes.length} bytes ${direction}: ${Buffer.from(bytes).toString("hex")}`);
    };
    emulator.heard.on((bytes) => pass("to the adapter", bytes, (part) => emulator.receive(part)));
    emulator.write = (bytes) => {
      pass("to the host", bytes, write);
      write(bytes);
    };
  }

  /** Resolves with the place of the cut. One in four leaves out only the last byte or two, where most can go wrong. */
  arm(random, maxMessages) {
    const direction = random.pick(["to the adapter", "to the host"]);
    const [messages, share, missing] = [random.below(maxMessages), random.next(), 1 + random.below(8)];
    const lengthOf = (length) => (missing <= 2 ? Math.max(0, length - missing) : Math.floor(share * length));
    return new Promise((fell) => (this.#armed = { direction, messages, lengthOf, fell }));
  }

  disarm() {
    this.#armed = undefined;
  }

  mend() {
    this.emulator.linkFaults.stalled = false;
  }
}

module.exports = { Knife, NOTICE_MS };
