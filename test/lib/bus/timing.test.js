const fc = require("fast-check");
const should = require("should");
const { AdapterTime } = require("#lib/bus/adapter-time");
const { SJA1000, bitrateOf, computeTiming, fromBtr, toBtr } = require("#lib/bus/bit-timing");
const { at, every } = require("#lib/bus/ticker");
const { ManualClock } = require("#support/clock");

const FAST = { clockHz: 80e6, maxPrescaler: 256, maxSegment1: 256, maxSegment2: 128, maxJumpWidth: 128, minQuanta: 8 };

describe("bit timing", () => {
  it("reads the SJA1000's well-known register values", () => {
    const rate = (btr) => bitrateOf(fromBtr(btr >> 8, btr & 0xff), SJA1000.clockHz);
    [0x0014, 0x001c, 0x011c, 0x031c, 0x432f, 0x672f].map(rate).should.eql([1e6, 5e5, 25e4, 125e3, 1e5, 1e4]);
  });

  it("samples at 87.5 %, or where it is asked to", () => {
    computeTiming(125_000, SJA1000).should.eql({ prescaler: 4, segment1: 13, segment2: 2, jumpWidth: 2 });
    computeTiming(1_000_000, SJA1000, 0.75).should.eql({ prescaler: 1, segment1: 5, segment2: 2, jumpWidth: 2 });
  });

  it("takes 83.3 and 33.3 kbit/s to mean bit times of 12 and 30 microseconds", () => {
    for (const limits of [SJA1000, FAST]) {
      bitrateOf(computeTiming(83_300, limits), limits.clockHz).should.be.approximately(83_333.33, 0.01);
      bitrateOf(computeTiming(33_300, limits), limits.clockHz).should.be.approximately(33_333.33, 0.01);
    }
  });

  it("has no timing for a rate that the clock cannot make", () => {
    for (const rate of [1000, 700_000, 2_000_000]) should.not.exist(computeTiming(rate, SJA1000));
  });

  it("reaches every rate that a register value gives, within the limits", () => {
    const check = (btr0, btr1, samplePoint) => {
      const given = fromBtr(btr0, btr1);
      toBtr(given).should.eql([btr0, btr1]);
      fc.pre(1 + given.segment1 + given.segment2 >= SJA1000.minQuanta);
      const rate = bitrateOf(given, SJA1000.clockHz);
      const timing = computeTiming(Math.round(rate), SJA1000, samplePoint / 100);
      fromBtr(...toBtr(timing)).should.eql(timing);
      timing.jumpWidth.should.be.belowOrEqual(timing.segment2);
      bitrateOf(timing, SJA1000.clockHz).should.be.approximately(rate, rate * 0.002);
    };
    fc.assert(fc.property(fc.nat(255), fc.nat(127), fc.integer({ min: 50, max: 95 }), check), {
      seed: 6,
      numRuns: 1000,
    });
  });
});

describe("adapter time", () => {
  it("keeps the adapter's spacing across a wrap, and never runs ahead", () => {
    const clock = new ManualClock();
    const time = new AdapterTime(clock, 60_000);
    const start = time.toEpochMs(59_990);
    clock.stall(100);
    (time.toEpochMs(10) - start).should.be.approximately(20, 0.02);
    time.toEpochMs(500).should.equal(clock.epochMs());
    clock.stall(180_050);
    (clock.epochMs() - time.toEpochMs(400)).should.be.within(50, 150);
  });

  it("starts afresh when the adapter's clock was reset", () => {
    const clock = new ManualClock();
    const time = new AdapterTime(clock);
    time.toEpochMs(1_000_000);
    time.toEpochMs(0).should.equal(clock.epochMs());
  });
});

describe("ticker", () => {
  /** Its timers fire 1 ms early, as Node's can. */
  const hasty = (clock) => ({
    now: () => clock.now(),
    after: (delayMs, action) => clock.after(delayMs > 1 ? delayMs - 1 : delayMs, action),
  });

  it("waits for the deadline when a timer fires early", async () => {
    const clock = new ManualClock();
    const times = [];
    at(hasty(clock), 7.5, () => times.push(clock.now()));
    every(hasty(clock), 10, () => times.push(clock.now()));
    await clock.advance(25);
    times.should.eql([7.5, 10, 20]);
  });

  it("can be cancelled after an early timer", async () => {
    const clock = new ManualClock();
    const cancel = at(hasty(clock), 10, () => {});
    await clock.advance(9.5);
    clock.pendingTimers.should.equal(1);
    cancel();
    clock.pendingTimers.should.equal(0);
  });

  it("meets a past deadline at once, but not within the call", async () => {
    const clock = new ManualClock();
    const times = [];
    at(clock, -5, () => times.push(clock.now()));
    times.should.eql([]);
    await clock.advance(0);
    times.should.eql([0]);
  });

  it("keeps its phase, and never bursts after a stall", async () => {
    const clock = new ManualClock();
    const ticks = [];
    const stop = every(clock, 10, (skipped) => ticks.push(`${clock.now()}:${skipped}`));
    await clock.advance(20);
    clock.stall(35);
    await clock.advance(15);
    stop();
    ticks.should.eql(["10:0", "20:0", "55:2", "60:0", "70:0"]);
    clock.pendingTimers.should.equal(0);
  });
});
