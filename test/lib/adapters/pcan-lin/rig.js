const { createConnection } = require("#lib/connect");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { hexBytes } = require("#lib/core/text");
const { attachToCanBus } = require("#lib/simulation/can-bus");
const { attachToLinBus } = require("#lib/simulation/lin-bus");
const { PcanLinEmulator } = require("#lib/simulation/pcan-lin/index");
const { ManualClock, settle } = require("#support/clock");
const { reaches } = require("#support/events");

const BUS = "pcan-lin";
const bytes = (text) => Uint8Array.from(Buffer.from(text.replaceAll(" ", ""), "hex"));
const linText = (id, data) => `${hexBytes([id])}#${hexBytes(data)}`;

/** The same message under another sequence number. Forwarded frames keep theirs. */
function renumbered(message, sequence) {
  const change = message[1] & 0x80 ? 0 : (message[1] & 0x70) ^ (sequence << 4);
  return message.map((byte, i) => (i === 1 || i === message.length - 1 ? byte ^ change : byte));
}

/** An emulator, with another station on each of its buses. */
class Bench {
  clock = new ManualClock();
  onCan = [];
  onLin = [];
  /** What the other LIN station answers, by id: data and checksum. */
  answers = new Map();
  linBitrate = 19200;

  constructor(options) {
    this.emulator = new PcanLinEmulator({ ...options, bus: BUS, clock: this.clock });
    this.can = attachToCanBus(BUS, { bitrate: () => undefined, receive: (frame) => this.onCan.push(frameText(frame)) });
    const station = {
      bitrate: () => this.linBitrate,
      respond: (id) => this.answers.get(id) && bytes(this.answers.get(id)),
      receive: (transfer) => this.onLin.push(linText(transfer.id, transfer.bytes)),
    };
    this.lin = attachToLinBus(BUS, station, this.clock);
  }

  async putOnCan(...texts) {
    for (const text of texts) this.can.send(parseFrameText(text));
    await this.clock.advance(20);
  }

  /** The other station as master. Gives what followed the header. */
  async header(id, response) {
    const transfer = new Promise((resolve) => this.lin.transfer(id, response && bytes(response), resolve));
    return hexBytes((await this.clock.run(transfer)).bytes);
  }

  dispose() {
    this.emulator.dispose();
    this.can.detach();
    this.lin.detach();
    this.clock.pendingTimers.should.equal(0);
  }
}

/** A connection to the emulator. Requests in `script` get literal replies instead, and never reach it. */
class Rig extends Bench {
  script = new Map();
  /** What the driver wrote, with sequence number 0, and the numbers that it had. */
  requests = [];
  sequences = [];
  frames = [];
  linFrames = [];
  faults = [];
  notices = [];

  constructor(config, options) {
    super(options);
    const { emulator, clock } = this;
    const receive = emulator.receive.bind(emulator);
    emulator.receive = (request) => {
      const [text, sequence] = [hexBytes(renumbered(request, 0), " "), request[1] >> 4];
      this.requests.push(text);
      this.sequences.push(sequence);
      if (!this.script.has(text)) return receive(request);
      for (const reply of this.script.get(text)) this.say(reply, sequence);
    };
    this.connection = createConnection({ driver: "pcan-lin", transport: "simulated", ...config }, { clock, emulator });
    this.connection.notices.on((notice) => this.notices.push(notice));
    this.channel = this.connection.channels[0];
    this.channel?.subscribe(
      () => true,
      (frame, own) => own || this.frames.push(frame),
    );
    this.connection.lin?.frames.on(({ frame, own }) => this.linFrames.push([linText(frame.id, frame.data), own]));
    this.channel?.errorFrames.on((frame) => this.frames.push(frame));
    this.connection.lin?.faults.on((fault) => this.faults.push(fault));
  }

  /** The driver's own LIN half, for its scheduler. */
  get linDriver() {
    return this.connection.session.driver.lin;
  }

  async connect() {
    this.connection.open();
    await this.run(this.connection.ready());
    this.setUp = this.requests.splice(0);
    return this;
  }

  async reconnected() {
    await this.run(reaches(this.connection, "disconnected"));
    await this.run(reaches(this.connection, "connected"));
  }

  say(text, sequence = 0) {
    this.emulator.write(renumbered(bytes(text), sequence));
    return settle();
  }

  run(promise) {
    return this.clock.run(promise, 30_000);
  }

  send(text) {
    return this.run(this.channel.send(parseFrameText(text)));
  }

  command(name, args) {
    return this.run(this.connection.command(name, args, { allowGuarded: true }));
  }

  async dispose() {
    await this.run(this.connection.dispose());
    super.dispose();
  }
}

/** For a `describe`: gives a maker of rigs or benches that are disposed after each test. */
function use(Kind) {
  const made = [];
  afterEach(async () => {
    for (const item of made.splice(0)) await item.dispose();
  });
  return (...args) => made[made.push(new Kind(...args)) - 1];
}

module.exports = { Bench, Rig, bytes, use };
