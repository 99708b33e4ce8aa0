const { settle } = require("#support/clock");

/** Bytes that a link loses as it ends never arrive. After this much real time they are no longer waited for. */
const GIVE_UP_MS = 2000;

/** Knows whether anything is under way between a driver and its emulator, so that a manual clock suits real links. */
class Wire {
  /** When set, input is joined and cut into pieces of this size before the driver gets it. */
  recutBytes;
  bytesToAdapter = 0;
  #toAdapter = 0;
  #toHost = 0;
  #calls = 0;
  #events = 0;
  #open = false;
  #transport;

  watch(emulator) {
    emulator.heard.on(({ length }) => {
      this.#toAdapter = Math.max(0, this.#toAdapter - length);
      this.bytesToAdapter += length;
      this.touch();
    });
    const connect = emulator.connect.bind(emulator);
    emulator.connect = (host) =>
      connect({
        write: (bytes) => {
          if (this.#open) this.#toHost += bytes.length;
          host.write(bytes);
        },
        close: () => host.close(),
      });
  }

  intercept = (transport) => ({
    open: async (listener) => {
      const lost = (error) => {
        this.#ended();
        listener.lost(error);
      };
      await this.#during(transport.open({ data: this.#receiver(listener), lost }));
      this.#open = true;
      this.#transport = transport;
    },
    write: (bytes, done) => {
      if (this.#open) this.#toAdapter += bytes.length;
      this.#calls++;
      transport.write(bytes, (error) => {
        this.#calls--;
        this.touch();
        done?.(error);
      });
    },
    check: () => transport.check(),
    close: () => this.#during(transport.close()).then(() => this.#ended()),
    abort: () => this.#during(transport.abort()).then(() => this.#ended()),
  });

  /** Waits in real time until the system has told of a link's end, which a serial port may do only when asked. */
  async untilLost() {
    while (this.#open) {
      await this.#transport.check().catch(() => undefined);
      await settle(4);
    }
  }

  /** Something happened that may have consequences. */
  touch() {
    this.#events++;
  }

  idle = async () => {
    let lastEventAt = performance.now();
    for (;;) {
      const events = this.#events;
      await settle(4);
      // A closed port stays locked until the last read or write on it has come back from its thread.
      if (!this.#open && process.getActiveResourcesInfo().includes("FSReqCallback")) continue;
      if (events !== this.#events) lastEventAt = performance.now();
      else if (this.#calls + this.#toAdapter + this.#toHost === 0) return;
      else if (performance.now() - lastEventAt > GIVE_UP_MS) this.#toAdapter = this.#toHost = 0;
    }
  };

  #receiver(listener) {
    const held = [];
    const recut = () => {
      const bytes = Buffer.concat(held.splice(0));
      for (let i = 0; i < bytes.length; i += this.recutBytes) listener.data(bytes.subarray(i, i + this.recutBytes));
      this.touch();
    };
    return (bytes) => {
      this.#toHost = Math.max(0, this.#toHost - bytes.length);
      this.touch();
      if (!this.recutBytes) listener.data(bytes);
      else if (held.push(bytes) === 1) setImmediate(recut);
    };
  }

  async #during(work) {
    this.#calls++;
    try {
      await work;
    } finally {
      this.#calls--;
      this.touch();
    }
  }

  #ended() {
    this.#open = false;
    this.#toAdapter = this.#toHost = 0;
  }
}

module.exports = { Wire };
