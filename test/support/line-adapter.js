/** The smallest adapter that has a link: one text line per request, each answered "ok" or "no", and no time-outs. */
const { commandFor } = require("#lib/bus/definition");
const { Connection } = require("#lib/bus/connection");
const { readSettings } = require("#lib/bus/settings");
const { CanlinError } = require("#lib/core/errors");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { Emulator } = require("#lib/simulation/emulator");
const { Inbox } = require("#support/events");

function lineSplitter(onLine) {
  let rest = "";
  return (bytes) => {
    const lines = (rest + Buffer.from(bytes)).split("\n");
    rest = lines.pop();
    lines.forEach(onLine);
  };
}

class LineDriver {
  transmitWindow = 4;
  #pending = [];

  constructor({ link, host }) {
    this.link = link;
    this.host = host;
  }

  receive = lineSplitter((line) => {
    if (line.includes("#")) this.host.frame(0, parseFrameText(line));
    else this.#pending.shift()(line === "ok" ? undefined : new CanlinError("REFUSED", "The adapter said no"));
  });

  ask(line) {
    return new Promise((resolve, reject) => this.#request(line, (error) => (error ? reject(error) : resolve())));
  }

  async open() {
    this.host.busState(0, "active");
    await this.ask("open");
    return { model: "Line adapter" };
  }

  transmit(_channel, frame, done) {
    this.#request(frameText(frame), done);
  }

  probe() {
    return this.ask("probe");
  }

  close() {
    return this.ask("close");
  }

  dispose(reason) {
    for (const done of this.#pending.splice(0)) done(reason);
  }

  #request(line, done) {
    this.#pending.push(done);
    this.link.write(Buffer.from(`${line}\n`));
  }
}

class LineEmulator extends Emulator {
  lines = new Inbox();
  refused = new Set();

  constructor() {
    super({ bus: "" });
  }

  get frames() {
    return this.lines.items.filter((line) => line.includes("#"));
  }

  receive = lineSplitter((line) => {
    this.lines.push(line);
    this.write(Buffer.from(this.refused.has(line) ? "no\n" : "ok\n"));
  });

  switchOff() {}
}

const command = commandFor();
const definition = {
  label: "Line adapter",
  transports: ["simulated", "serial", "tcp", "udp"],
  defaults: { bitrate: 500_000, baudRate: 115_200 },
  can: { channels: 1, fd: false, listenOnly: true },
  options: {},
  commands: [
    command({
      name: "set-led",
      summary: "Sets the LED",
      args: { level: { type: "integer", min: 0, max: 9, help: "Brightness" } },
      run: (driver, { level }) => driver.ask(`led ${level}`),
    }),
    command({ name: "erase", summary: "Erases it", guarded: true, run: (driver) => driver.ask("erase") }),
  ],
  createDriver: (context) => new LineDriver(context),
};

/** A connection that is not open yet, and its log. */
function lineConnection(createTransport, clock, { config = {}, createDriver = definition.createDriver } = {}) {
  const settings = readSettings(definition, config);
  const connection = new Connection({ definition: { ...definition, createDriver }, settings, createTransport, clock });
  const log = [];
  connection.log.on(({ level, text }) => log.push(`${level}: ${text}`));
  return { connection, log };
}

module.exports = { LineDriver, LineEmulator, definition, lineConnection };
