/** Cuts one link again and again under work, and checks the rules after each cut. */
const assert = require("node:assert");
const { frameText } = require("#lib/core/frame-text");
const { hex } = require("#lib/core/text");
const { attachToLinBus } = require("#lib/simulation/lin-bus");
const { reaches } = require("#support/events");
const { LINK_ERRORS } = require("./errors");
const { BITRATES, PEERS, channelsFor, startPeers } = require("./peers");
const { IDS, PERIOD_MS, Work, linText } = require("./work");

const withId = (texts, id, digits = 3) => texts.filter((text) => text.startsWith(`${hex(id, digits)}#`));

class Campaign {
  /** What was done in this round, for the message of a failure. */
  story = [];
  /** How many cuts there were of each kind, and how the jobs that they hit have ended. */
  counts = {};
  #onLin = [];

  /** `knife` is one of knife.js or kernel-knife.js. */
  constructor(rig, knife) {
    Object.assign(this, { rig, knife });
  }

  async start(hasLin) {
    const { rig } = this;
    this.peers = await rig.run(startPeers(rig.bus, rig.clock));
    rig.open([], channelsFor(hasLin && "master"));
    const receive = ({ id, bytes }) => this.#onLin.push(linText(id, bytes.subarray(0, -1)));
    rig.stations.push(attachToLinBus(rig.bus, { bitrate: () => BITRATES.lin, receive }, rig.clock));
    await rig.run(rig.connection.ready());
    this.work = new Work(rig, this.peers);
    this.persistentWrites = rig.emulator?.persistentWrites;
  }

  async stop() {
    this.knife.disarm();
    this.knife.mend();
    await this.rig.run(Promise.all([this.work?.close(), this.peers?.close()]));
  }

  async round(random) {
    const { rig, work } = this;
    const jobs = work.jobs.filter(() => random.below(2) === 0);
    this.story = [`jobs: ${jobs.join(", ")}`];
    const fell = this.knife.arm(random, 1 + 4 * jobs.length);
    const ends = Promise.allSettled(jobs.map((job) => work[job](random)));
    await this.#fail(await rig.run(fell, 60_000), random, () => this.#checkEnds(ends));
    if (random.below(5) === 0) {
      const connected = reaches(rig.connection, "connected").then(() => this.knife.disarm());
      const place = await rig.run(Promise.race([this.knife.arm(random, 12), connected]));
      if (place) await this.#fail(`${place}, during the set-up`, random);
    }
    await rig.run(reaches(rig.connection, "connected"));
    await this.#checkResumed(random);
    this.story.push("then all jobs on a sound link");
    await rig.run(Promise.all(work.jobs.map((job) => work[job](random))));
    await rig.advance(20);
    this.#checkFrames(true);
    assert.equal(rig.emulator?.persistentWrites, this.persistentWrites, "The adapter's memory was written");
  }

  async #fail(place, random, whileDown) {
    const { rig } = this;
    const kind = random.pick(Object.keys(this.knife.faults));
    this.story.push(`${kind} after ${place}`);
    if (whileDown) this.#count(kind);
    await this.knife.faults[kind](rig, random);
    await whileDown?.();
    this.knife.mend();
  }

  /** With the link, every request has ended: no time passes here. From now on, any frame of theirs is stale. */
  async #checkEnds(ends) {
    for (const { reason } of await this.rig.run(ends, 0)) {
      if (reason && !LINK_ERRORS.includes(reason.code)) throw reason;
      this.#count(reason?.code ?? "done");
    }
    assert.equal(this.work.can.queued, 0, "Frames are still queued");
    // A LIN frame that has begun is finished by the adapter.
    await this.rig.advance(20);
    this.#checkFrames(false);
  }

  /** The schedules go on by themselves, with their newest data and no burst, and the host sends nothing else. */
  async #checkResumed(random) {
    const { rig, work } = this;
    const tillNow = [...rig.onBus[0].splice(0), ...this.#onLin.splice(0)];
    // The adapter's own scheduler may have begun a frame just before the set-up replaced its table.
    await rig.advance(20);
    const before = { can: rig.onBus[0].length, lin: this.#onLin.length };
    const periods = 1 + random.below(2);
    await rig.advance(periods * PERIOD_MS + 50);
    const checkCycle = (texts, newest) => {
      assert.ok(texts.length >= periods && texts.length <= periods + 1, `${periods} period(s) had [${texts}]`);
      assert.equal(texts.at(-1), newest);
    };
    if (work.cyclic) checkCycle(withId(rig.onBus[0].slice(before.can), IDS.cyclic), frameText(work.cyclic));
    if (work.linScheduler?.running) {
      checkCycle(withId(this.#onLin.slice(before.lin), IDS.linCyclic, 2), linText(IDS.linCyclic, work.linCyclic));
    }
    const allowed = [IDS.cyclic, 0x580 + PEERS.storeId, PEERS.tester.rxId, IDS.linCyclic, PEERS.linId];
    // An adapter with transport layers of its own goes on with a message until the next link stops it.
    const finishing = rig.connection.transportLimits.isoTp ? [PEERS.tester.txId, 0x3c, 0x3d] : [];
    const without = (ids, texts) => texts.filter((text) => !ids.includes(parseInt(text, 16)));
    const stale = without(allowed, [...without(finishing, tillNow), ...rig.onBus[0], ...this.#onLin]);
    assert.deepEqual(stale, [], `Stale frames were sent: ${stale}`);
  }

  /** What arrived is in order and unchanged, comes once, and has all that was reported as sent. */
  #checkFrames(complete) {
    const { rig, work } = this;
    const check = (what, arrived, given, isDue) => {
      const expected = given.filter((text) => arrived.includes(text) || isDue(text));
      assert.deepEqual(arrived, expected, `${what}: got [${arrived}], expected [${expected}]`);
    };
    const isSent = (text) => work.outcomes.get(text);
    const outgoing = work.outgoing.splice(0);
    check("To the flow", withId(rig.received[0].splice(0), IDS.in), work.incoming.splice(0), () => complete);
    check("To CAN", withId(rig.onBus[0].splice(0), IDS.out), withId(outgoing, IDS.out), isSent);
    check("To LIN", withId(this.#onLin.splice(0), IDS.linWrite, 2), withId(outgoing, IDS.linWrite, 2), isSent);
    work.outcomes.clear();
    rig.own[0].length = 0;
  }

  #count(name) {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
  }
}

module.exports = { Campaign };
