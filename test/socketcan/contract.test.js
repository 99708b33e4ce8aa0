const { socketCan } = require("#lib/adapters/socketcan/index");
const { linux } = require("#lib/adapters/socketcan/linux");
const { ManualClock, settle } = require("#support/clock");
const { Rig } = require("#support/contract/rig");
const { driverContract } = require("#support/contract/suite");
const { Station, addVcan, removeInterface, until } = require("#support/socketcan/vcan");

let station;

/** Timers are moved by hand, each time that the kernel has nothing under way. Timestamps are the kernel's, so real. */
class VcanRig extends Rig {
  clock = Object.assign(new ManualClock(() => this.idle()), { epochMs: Date.now });
  question;
  expected = 0;

  get extras() {
    const system = linux();
    const controller = (name) => (this.question = system.controller(name));
    return { clock: this.clock, definition: socketCan({ ...system, controller }) };
  }

  attachStation(channel, bitrate, receive) {
    station.receive = receive;
    const send = (frame) => {
      if (this.connection.state === "connected") this.expected++;
      station.send(frame);
    };
    return { send, detach: () => (station.receive = () => {}) };
  }

  async idle() {
    await settle();
    await this.question;
    await settle();
    await station.idle();
    await until(() => (this.received[0]?.length ?? 0) >= this.expected);
  }
}

describe("on vcan", () => {
  before(async () => {
    addVcan("vcan0");
    await (station = new Station("vcan0")).idle();
  });
  after(async () => {
    await station.tool.stop();
    removeInterface("vcan0");
  });

  driverContract({
    driver: "socketcan",
    linkName: "vcan0",
    link: { plug: async () => ({ config: { path: "vcan0" }, close: async () => {} }) },
    RigClass: VcanRig,
  });
});
