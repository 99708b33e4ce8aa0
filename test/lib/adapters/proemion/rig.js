const { createConnection } = require("#lib/connect");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { hexBytes } = require("#lib/core/text");
const { attachToCanBus, channelBusName } = require("#lib/simulation/can-bus");
const { ProemionEmulator } = require("#lib/simulation/proemion/index");
const { ManualClock, settle } = require("#support/clock");
const { reaches } = require("#support/events");

const bytes = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

/** Frames a code and its data by the manual's rule, without the codec. */
function packet(text) {
  const head = [0x43, bytes(text).length, ...bytes(text)];
  return Buffer.from([...head, head.reduce((sum, byte) => sum ^ byte), 0x0d]);
}

const body = (sent) => hexBytes(sent.subarray(2, -2), " ");

/** A driver and an emulator on a manual clock, with every packet between them on record. */
class Rig {
  clock = new ManualClock();
  sent = [];
  answered = [];
  frames = [];
  onBus = [];
  warnings = [];
  notices = [];

  constructor(traits, config) {
    const { clock } = this;
    const gateway = (this.gateway = new ProemionEmulator({ bus: "proemion", clock, ...traits }));
    const write = gateway.write.bind(gateway);
    gateway.write = (output) => (this.answered.push(output), write(output));
    gateway.heard.on((input) => this.sent.push(input));
    const settings = { driver: "proemion", transport: "simulated", ...config };
    this.connection = createConnection(settings, { clock, emulator: gateway });
    this.connection.log.on(({ level, text }) => level === "warn" && this.warnings.push(text));
    this.connection.notices.on((notice) => this.notices.push(notice));
    this.taps = this.connection.channels.map((channel, index) => {
      channel.subscribe(
        () => true,
        (frame, own) => own || this.frames.push(frame),
      );
      const receive = (frame) => this.onBus.push(frameText(frame));
      return attachToCanBus(channelBusName("proemion", index), { bitrate: () => this.busRate, receive });
    });
  }

  /** The code and data of what the driver has written since the last look. */
  written() {
    return this.sent.splice(0).map(body);
  }

  /** The same for the gateway. */
  replies() {
    return this.answered.splice(0).map(body);
  }

  async say(...texts) {
    for (const text of texts) this.gateway.write(packet(text));
    await settle();
  }

  async putOnBus(text, channel = 0) {
    this.taps[channel].send(parseFrameText(text));
    await settle();
  }

  send(text, channel = 0) {
    return this.clock.run(this.connection.channel(channel).send(parseFrameText(text)));
  }

  command(name, args) {
    return this.clock.run(this.connection.command(name, args, { allowGuarded: true }));
  }

  async reconnect() {
    this.gateway.cut();
    await this.clock.run(reaches(this.connection, "disconnected"));
    await this.clock.run(reaches(this.connection, "connected"));
  }

  async dispose() {
    await this.clock.run(this.connection.dispose());
    this.gateway.dispose();
    for (const tap of this.taps) tap.detach();
    this.clock.pendingTimers.should.equal(0);
  }
}

/** For a `describe`. `connect` forgets the set-up's packets, and `refusal` gives the error of a link that stays down. */
function useRigs() {
  const rigs = [];
  afterEach(async () => {
    for (const rig of rigs.splice(0)) await rig.dispose();
  });
  const start = (traits, config, prepare) => {
    const rig = rigs[rigs.push(new Rig(traits, config)) - 1];
    prepare?.(rig.gateway);
    rig.connection.open();
    return rig;
  };
  const connect = async (...args) => {
    const rig = start(...args);
    await rig.clock.run(reaches(rig.connection, "connected"));
    rig.setUp = rig.written();
    rig.replies();
    return rig;
  };
  const refusal = async (...args) => {
    const rig = start(...args);
    await rig.clock.advance(30_000);
    rig.connection.state.should.equal("disconnected");
    return Object.assign(rig.connection.lastError, { rig });
  };
  return { connect, refusal };
}

module.exports = { bytes, packet, useRigs };
