/** A kernel with one CAN interface, behind a module that behaves as socketcan 4.0.7 or 4.3.1 does. */
const { canFrame } = require("#lib/core/frame");
const { attachToCanBus } = require("#lib/simulation/can-bus");

class Channel {
  listeners = { onMessage: [], onStopped: [] };
  running = false;
  deaf = false;
  inListener = false;

  constructor(kernel) {
    this.kernel = kernel;
  }

  addListener(event, listener) {
    this.listeners[event].push(listener);
  }

  start() {
    this.running = true;
    this.kernel.threadIds.add((this.thread = String(++this.kernel.lastThread)));
  }

  stop() {
    if (!this.running || this.inListener) throw new Error("The real module would crash here");
    this.running = false;
    this.kernel.threadIds.delete(this.thread);
    this.emit("onStopped");
  }

  send({ id, ext, rtr, data }) {
    return this.kernel.transmit({ id, extended: ext, ...(rtr ? { remote: true, length: data.length } : { data }) });
  }

  sendFD({ id, ext, fd_brs, data }) {
    return this.kernel.transmit({ id, extended: ext, fd: true, brs: fd_brs, data });
  }

  setRxFilters() {
    this.deaf = true;
  }

  setErrorFilters() {}

  emit(event, message) {
    this.inListener = true;
    for (const listener of this.listeners[event]) listener(message);
    this.inListener = false;
  }
}

class FakeKernel {
  platform = "linux";
  version = "4.0.7";
  /** What loading the module, and making a socket, throw. */
  loadError;
  socketError;
  /** How many more frames the transmit queue takes. */
  room = Infinity;
  sent = [];
  channels = [];
  threadIds = new Set(["1"]);
  lastThread = 1;
  questions = 0;
  /** What `ip` tells. */
  link = { virtual: false, countsOwnFrames: false, listenOnly: false, bitrate: 500_000, state: "active" };
  #common = { up: true, fd: false, carrier: true, carrierChanges: 0, receivedFrames: 0 };
  interfaces = {
    eth0: { ...this.#common, index: 1, isCan: false },
    can0: { ...this.#common, index: 2, isCan: true, driver: "mcp251x" },
  };

  constructor(clock) {
    this.clock = clock;
  }

  /** Wires can0 to a simulated bus, until `tap.detach()`. */
  attach(bus) {
    this.tap = attachToCanBus(bus, { bitrate: () => undefined, receive: (frame) => this.receive(frame) });
  }

  loadBinding() {
    if (this.loadError) throw this.loadError;
    const createRawChannelWithOptions = (_, options) => {
      options.should.eql({ timestamps: true, non_block_send: true });
      if (this.socketError) throw this.socketError;
      return this.channels[this.channels.push(new Channel(this)) - 1];
    };
    return { version: this.version, createRawChannelWithOptions };
  }

  interfaceNames = () => Object.keys(this.interfaces);
  status = (name) => this.interfaces[name] && { name, ...this.interfaces[name] };
  threads = () => [...this.threadIds];
  controller = async () => (this.questions++, this.link && { ...this.link });

  get running() {
    return this.channels.filter(({ running }) => running);
  }

  transmit(init) {
    if (!this.interfaces.can0?.up || this.room === 0) return -1;
    this.room--;
    const frame = canFrame(init);
    this.sent.push(frame);
    this.tap?.send(frame);
    if (this.link?.countsOwnFrames) this.interfaces.can0.receivedFrames++;
    return frame.fd ? 72 : 16;
  }

  receive({ id, extended, remote, error, length, data }, atMs = this.clock.epochMs()) {
    this.interfaces.can0.receivedFrames++;
    const flags = { ...(extended && { ext: true }), ...(remote && { rtr: true }), ...(error && { err: true }) };
    const time = { ts_sec: Math.floor(atMs / 1000), ts_usec: (atMs % 1000) * 1000 };
    const message = { id, ...flags, ...time, data: remote ? Buffer.alloc(length, 0xee) : Buffer.from(data) };
    for (const channel of this.running) if (!channel.deaf) channel.emit("onMessage", message);
  }

  /** Only 4.0.7 stops reading when the interface goes down. */
  down() {
    this.interfaces.can0.up = false;
    if (this.version === "4.0.7") for (const channel of this.running) channel.stop();
  }
}

module.exports = { FakeKernel };
