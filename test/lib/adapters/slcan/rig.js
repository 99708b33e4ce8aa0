const { createConnection } = require("#lib/connect");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { attachToCanBus } = require("#lib/simulation/can-bus");
const { Emulator } = require("#lib/simulation/emulator");
const { SlcanEmulator } = require("#lib/simulation/slcan/index");
const { ManualClock, settle } = require("#support/clock");
const { reaches } = require("#support/events");

const BEL = "\x07";
const BUS = "slcan-driver";

/** A PCAN-RS-232's answers, byte for byte as its manual gives them. */
const PCAN = {
  V: "V1013\r",
  N: "NA123\r",
  F: "F00\r",
  A: BEL,
  P: BEL,
  t: "z\r",
  T: "z\r",
  r: "z\r",
  R: "z\r",
  "*": "\r",
};

/** Answers from a table, by whole line, then by first letter, then `*`. A list is used up answer by answer. */
class Script extends Emulator {
  constructor(answers) {
    super({ bus: BUS });
    this.answers = structuredClone(answers);
  }

  receive(bytes) {
    for (const line of Buffer.from(bytes).toString("latin1").split("\r").slice(0, -1)) {
      const entry = this.answers[line] ?? this.answers[line[0]] ?? this.answers["*"] ?? "";
      const answer = Array.isArray(entry) ? (entry.length > 1 ? entry.shift() : entry[0]) : entry;
      this.write(Buffer.from(answer, "latin1"));
    }
  }

  switchOff() {}
}

/** A connection to a script (a table of answers) or an emulator (a firmware's name), on a manual clock. */
class Rig {
  clock = new ManualClock();
  frames = [];
  onBus = [];
  warnings = [];
  states = [];
  #written = "";

  constructor(peer, config) {
    const { clock } = this;
    this.peer = typeof peer === "string" ? new SlcanEmulator({ bus: BUS, clock, dialect: peer }) : new Script(peer);
    this.peer.heard.on((bytes) => (this.#written += Buffer.from(bytes).toString("latin1")));
    this.connection = createConnection({ transport: "simulated", ...config }, { clock, emulator: this.peer });
    this.connection.log.on(({ level, text }) => level === "warn" && this.warnings.push(text));
    this.connection.stateChanged.on((state) => this.states.push(state));
    this.channel = this.connection.channels[0];
    this.channel?.subscribe(
      () => true,
      (frame, own) => own || this.frames.push(frame),
    );
    this.tap = attachToCanBus(BUS, { bitrate: () => undefined, receive: (frame) => this.onBus.push(frameText(frame)) });
    this.connection.open();
  }

  get received() {
    return this.frames.map(frameText);
  }

  /** What the driver has written since the last look, with a space for each CR. */
  written() {
    const text = this.#written;
    this.#written = "";
    return text.replaceAll("\r", " ");
  }

  ready() {
    return this.clock.run(this.connection.ready());
  }

  async reconnect() {
    this.peer.cut();
    await this.clock.run(reaches(this.connection, "disconnected"));
    await this.clock.run(reaches(this.connection, "connected"));
  }

  async say(text) {
    this.peer.write(Buffer.from(text, "latin1"));
    await settle();
  }

  async putOnBus(...texts) {
    for (const text of texts) this.tap.send(parseFrameText(text));
    await settle();
  }

  /** Resolves with "sent" or the error's code. */
  outcome(text) {
    return this.channel.send(parseFrameText(text)).then(
      () => "sent",
      (error) => error.code,
    );
  }

  send(text) {
    return this.clock.run(this.channel.send(parseFrameText(text)));
  }

  command(name, args) {
    return this.clock.run(this.connection.command(name, args, { allowGuarded: true }));
  }

  async dispose() {
    await this.clock.run(this.connection.dispose());
    this.peer.dispose();
    this.tap.detach();
    this.clock.pendingTimers.should.equal(0);
  }
}

/** For a `describe`: `start` begins to connect, and `connect` also waits and forgets what the set-up wrote. */
function useRigs() {
  const rigs = [];
  afterEach(async () => {
    for (const rig of rigs.splice(0)) await rig.dispose();
  });
  const start = (peer, config) => rigs[rigs.push(new Rig(peer, config)) - 1];
  const connect = async (peer, config) => {
    const rig = start(peer, config);
    await rig.ready();
    rig.setUp = rig.written();
    return rig;
  };
  return { start, connect };
}

module.exports = { BEL, PCAN, useRigs };
