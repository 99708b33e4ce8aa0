const { reaches } = require("#support/events");
const { NOTICE_MS } = require("./knife");

async function stayAway(rig, random) {
  await rig.run(reaches(rig.connection, "disconnected"), NOTICE_MS);
  await rig.advance(random.below(2000));
}

/** Takes a fake kernel's interface down after a chosen number of frames, in either direction. */
class KernelKnife {
  faults = {
    down: stayAway,
    unplugged: async (rig, random) => {
      const { interfaces } = rig.kernel;
      const { can0 } = interfaces;
      delete interfaces.can0;
      await stayAway(rig, random);
      interfaces.can0 = { ...can0, index: can0.index + 1, receivedFrames: 0 };
    },
  };
  #armed;

  constructor({ kernel }) {
    this.kernel = kernel;
    for (const method of ["transmit", "receive"]) {
      const original = kernel[method].bind(kernel);
      kernel[method] = (frame) => {
        if (this.#armed && this.#armed.frames-- === 0) {
          const { fell } = this.#armed;
          this.disarm();
          kernel.interfaces.can0.up = false;
          // The module tells of it from a turn of its own, never from within a call.
          queueMicrotask(() => kernel.down());
          fell(`a call of ${method}`);
        }
        return method === "transmit" || kernel.interfaces.can0?.up ? original(frame) : undefined;
      };
    }
  }

  /** Each cut is met by one of the two releases of the module, which differ in what they do then. */
  arm(random, maxFrames) {
    this.kernel.version = random.pick(["4.0.7", "4.3.1"]);
    return new Promise((fell) => (this.#armed = { frames: random.below(maxFrames), fell }));
  }

  disarm() {
    this.#armed = undefined;
  }

  mend() {
    const { can0 } = this.kernel.interfaces;
    if (can0) can0.up = true;
  }
}

module.exports = { KernelKnife };
