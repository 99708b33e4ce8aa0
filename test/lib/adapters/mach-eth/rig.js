const { createConnection } = require("#lib/connect");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { hexBytes } = require("#lib/core/text");
const { attachToCanBus } = require("#lib/simulation/can-bus");
const { attachToLinBus, linResponse } = require("#lib/simulation/lin-bus");
const { MachEthEmulator } = require("#lib/simulation/mach-eth/index");
const { ManualClock } = require("#support/clock");

const bus = "mach-eth";
const bytes = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

/** Frames a message, given as its id and data, without the help of the code under test. */
function packet(message) {
  const [id, ...data] = bytes(message);
  const body = [id, data.length % 256, data.length >> 8, ...data];
  return hexBytes(Uint8Array.of(2, ...body, body.reduce((sum, byte) => sum + byte) % 256, 3), " ");
}

/** An emulator with a station on each bus. `ecu` maps a CAN frame to its answers; `slave` lists answers to id 3D. */
class Rig {
  clock = new ManualClock();
  ecu = {};
  slave = [];
  onBus = [];
  written = [];
  said = [];
  notices = [];

  constructor(firmware) {
    const device = (this.device = new MachEthEmulator({ bus, clock: this.clock, ...firmware }));
    const write = device.write.bind(device);
    device.write = (packet) => (this.said.push(hexBytes(packet, " ")), write(packet));
    device.heard.on((packet) => this.written.push(hexBytes(packet, " ")));
    const receive = (frame) => {
      this.onBus.push(frameText(frame));
      for (const text of this.ecu[frameText(frame)] ?? []) this.can.send(parseFrameText(text));
    };
    this.can = attachToCanBus(bus, { bitrate: () => undefined, receive });
    const respond = (id) =>
      id === 0x3d && this.slave[0] ? linResponse(id, bytes(this.slave.shift()), "classic") : undefined;
    const hear = ({ id, bytes }) => id === 0x3c && this.onBus.push(hexBytes(bytes.subarray(0, 8)));
    this.lin = attachToLinBus(bus, { bitrate: () => 19200, respond, receive: hear }, this.clock);
  }

  async connect(config, intercept) {
    const { clock, device: emulator } = this;
    this.connection = createConnection(
      { driver: "mach-eth", transport: "simulated", ...config },
      { clock, emulator, intercept },
    );
    this.connection.notices.on((notice) => this.notices.push(notice));
    this.connection.open();
    await clock.run(this.connection.ready());
    return this;
  }

  /** With no driver: each row is a request, then all that the emulator must say to it. */
  async dialogue(rows) {
    const port = this.device.connect({ write() {}, close() {} });
    for (const [request, ...answers] of rows) {
      port.write(bytes(request));
      await this.clock.advance(500);
      this.said.splice(0).should.eql(answers, request);
    }
  }

  command(name, args) {
    return this.clock.run(this.connection.command(name, args, { allowGuarded: true }));
  }

  send(text) {
    return this.clock.run(this.connection.channel().send([parseFrameText(text)]));
  }

  say(text) {
    this.device.write(bytes(text));
    return this.clock.advance(0);
  }

  async dispose() {
    if (this.connection) await this.clock.run(this.connection.dispose());
    this.device.dispose();
    this.can.detach();
    this.lin.detach();
    this.clock.pendingTimers.should.equal(0);
  }
}

function useRigs() {
  const rigs = [];
  afterEach(async () => {
    for (const rig of rigs.splice(0)) await rig.dispose();
  });
  const emulate = (firmware) => rigs[rigs.push(new Rig(firmware)) - 1];
  return { emulate, connect: (config, firmware) => emulate(firmware).connect(config) };
}

module.exports = { bytes, packet, useRigs };
