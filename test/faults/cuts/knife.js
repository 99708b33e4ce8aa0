/** Silences an emulator's link after a chosen number of messages, at any byte of the next. */
class Knife {
  #armed;

  /** On a link of datagrams, `whole` keeps each from being split. */
  constructor(emulator, whole) {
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
}

module.exports = { Knife };
