/**
 * What is known of each numbered frame of one adapter. Every entry is something that was seen to happen, so a frame
 * that vanishes without such a reason is a fault and not a remainder.
 */
const FACTS = [
  ...["onBus", "inOutage", "forwarded", "halved", "damaged", "read", "nodeStopped", "settingUp"],
  ...["decoded", "unheard", "heldAtDeploy", "received"],
  ...["asked", "wrote", "done", "failed"],
];
const FACT = Object.fromEntries(FACTS.map((name, bit) => [name, 1 << bit]));

/** A second's frames. */
const MAX_UNDER_WAY = 20;

class Direction {
  #facts = [];
  #newest = {};

  constructor(name, complain) {
    Object.assign(this, { name, complain });
  }

  get size() {
    return this.#facts.length;
  }

  has(number, fact) {
    return (this.#facts[number] & FACT[fact]) !== 0;
  }

  add(number, fact) {
    if (this.has(number, fact)) this.complain(`${this.name} frame ${number} is "${fact}" twice`);
    while (this.#facts.length <= number) this.#facts.push(0);
    this.#facts[number] |= FACT[fact];
  }

  addInOrder(number, fact) {
    const newest = this.#newest[fact] ?? -1;
    if (number < newest) this.complain(`${this.name} frame ${number} is "${fact}" after frame ${newest}`);
    this.#newest[fact] = Math.max(number, newest);
    this.add(number, fact);
  }

  /** How many frames had each fate. One that starts with "!" is a fault. */
  tally(fateOf) {
    const counts = {};
    for (let number = 0; number < this.size; number++) {
      const fate = fateOf((fact) => this.has(number, fact), number);
      if (fate.startsWith("!") && !counts[fate]) this.complain(`${this.name} frame ${number} ${fate.slice(1)}`);
      counts[fate] = (counts[fate] ?? 0) + 1;
    }
    return counts;
  }
}

class Ledger {
  /** The growth of the product's `malformed` counter while frames were being damaged. */
  countedAsDropped = 0;
  /** The numbers between the last frame that one link gave the host and the first that the next link did. */
  #betweenLinks = [];
  #lastRead = { number: -1 };
  #decoded = [];

  constructor(complain) {
    this.complain = complain;
    this.in = new Direction("incoming", complain);
    this.out = new Direction("outgoing", complain);
  }

  /** `excuse` is the fact that may keep this frame from the flow, if there is one. */
  read(number, link, excuse) {
    if (link !== this.#lastRead.link) this.#betweenLinks.push([this.#lastRead.number, number]);
    this.#lastRead = { number, link };
    this.in.addInOrder(number, "read");
    if (excuse) this.in.add(number, excuse);
  }

  /** The driver has given the frame to the channel. `unheard` says that can in was being replaced. */
  decode(number, unheard) {
    this.in.addInOrder(number, "decoded");
    if (unheard) this.in.add(number, "unheard");
    this.#decoded.push(number);
  }

  /** can in has closed, and counted this many messages that it still held: the newest that it was given. */
  dropHeld(count) {
    for (const number of this.#decoded.slice(-count)) this.in.add(number, "heldAtDeploy");
  }

  /** The node is being replaced. The newest frames may have been read, and still wait for the decoder. */
  stopNode() {
    const { number } = this.#lastRead;
    for (let n = number; n > number - MAX_UNDER_WAY && this.in.has(n, "read") && !this.in.has(n, "decoded"); n--) {
      if (!this.in.has(n, "nodeStopped")) this.in.add(n, "nodeStopped");
    }
  }

  close() {
    const incoming = this.in.tally((has, number) => {
      if (!has("onBus")) return "!was never on the bus";
      if (has("received") && has("heldAtDeploy")) return "!was counted as dropped, yet reached the flow";
      if (has("received")) return has("halved") || has("damaged") ? "!was broken, yet reached the flow" : "received";
      if (has("damaged")) return "counted as dropped";
      if (has("halved")) return "cut in half";
      if (has("heldAtDeploy")) return "counted at a deploy";
      if (has("decoded")) return has("unheard") ? "node being redeployed" : "!was decoded, but did not reach the flow";
      if (has("nodeStopped")) return "node being redeployed";
      if (has("settingUp")) return "link being set up";
      if (has("read")) return "!reached the host, but not the flow";
      if (!has("inOutage")) return "!did not reach the host, though the link was sound";
      if (!has("forwarded")) return "link down";
      const atLinkEnd = this.#betweenLinks.some(([last, first]) => last < number && number < first);
      return atLinkEnd ? "in flight at a cut" : "!was lost in the middle of a link's life";
    });
    const damaged = incoming["counted as dropped"] ?? 0;
    if (damaged !== this.countedAsDropped) {
      this.complain(`${damaged} frames were damaged, but ${this.countedAsDropped} were counted as dropped`);
    }
    const outgoing = this.out.tally((has) => {
      if (!has("asked")) return "!was never asked for";
      if (has("onBus") && !has("wrote")) return "!was on the bus, but never on the link";
      if (has("done")) return has("onBus") ? "on the bus" : "!was reported as sent, but was never on the bus";
      if (!has("failed")) return "!never ended";
      return has("onBus") ? "on the bus, answer lost" : "reported as failed";
    });
    return { incoming: { total: this.in.size, ...incoming }, outgoing: { total: this.out.size, ...outgoing } };
  }
}

module.exports = { Ledger };
