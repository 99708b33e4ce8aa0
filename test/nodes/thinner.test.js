const { Thinner } = require("#nodes/shared/thinner");
const { ManualClock } = require("#support/clock");

describe("thinning out messages", () => {
  function thinner(options) {
    const clock = new ManualClock();
    const passed = [];
    return { clock, passed, subject: new Thinner(clock, options, (item) => passed.push(`${item}@${clock.now()}`)) };
  }

  it("passes the first item at once and the newest after each interval, per key", async () => {
    const { clock, passed, subject } = thinner({ intervalMs: 100 });
    for (const item of ["a1", "a2", "b1", "a3"]) subject.offer(item[0], item);
    await clock.advance(150);
    subject.offer("a", "a4");
    subject.offer("b", "b2");
    await clock.advance(500);
    passed.should.eql(["a1@0", "b1@0", "a3@100", "b2@150", "a4@200"]);
    clock.pendingTimers.should.equal(0);
  });

  it("does not end on a value that has changed back", async () => {
    const { clock, passed, subject } = thinner({ intervalMs: 100, same: Object.is });
    for (const item of [1, 2, 1]) subject.offer("key", item);
    await clock.advance(200);
    passed.should.eql(["1@0"]);
  });

  it("remembers a bounded number of keys, and loses no held item to that", () => {
    const { clock, passed, subject } = thinner({ intervalMs: 100 });
    subject.offer("first", "old");
    subject.offer("first", "held");
    for (let key = 0; key < 20_000; key++) subject.offer(key, key);
    passed.should.containEql("held@0");
    clock.pendingTimers.should.equal(10_000);
    subject.clear();
    clock.pendingTimers.should.equal(0);
  });
});
