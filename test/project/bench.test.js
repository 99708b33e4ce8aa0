const { punctuality } = require("../bench/statistics");

const slots = Array.from({ length: 1000 }, (_, slot) => slot);
const figures = (times) => Object.values(punctuality(times, 10));

describe("the timing benchmark's p50, p99, max, drift, missed slots and messages", () => {
  it("show a period that is too long as drift", () => {
    // The waits run through 0, 2.5, 5, 7.5 and 10 ms, and 1,000 messages span 1,249 slots.
    figures(slots.map((slot) => slot * 12.5)).should.eql([5, 10, 10, 2250, 249, 1000]);
  });

  it("show a stall as late and missed slots, by which the messages fall behind", () => {
    const times = slots.filter((slot) => slot < 500 || slot > 502).map((slot) => (slot === 503 ? 5037 : slot * 10));
    figures(times).should.eql([0, 0, 37, 30, 3, 997]);
  });

  it("show a late message as no more than that", () => {
    figures(slots.map((slot) => slot * 10 + (slot % 50 === 49 ? 8 : 0))).should.eql([0, 8, 8, 0, 0, 1000]);
  });
});
