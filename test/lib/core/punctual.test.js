const { punctually } = require("#lib/core/punctual");
const { Inbox } = require("#support/events");

describe("punctual deadlines", () => {
  it("come in order, never early, and never within the call", async () => {
    const start = performance.now();
    const served = new Inbox();
    const offsets = [0.9, -1, 0.3, 0.6];
    for (const ms of offsets) punctually(start + ms, () => served.push([ms, performance.now() >= start + ms]));
    served.items.should.be.empty();
    (await served.take(4)).should.eql([-1, 0.3, 0.6, 0.9].map((ms) => [ms, true]));
  });

  it("can be cancelled when far or near, also by one that is due with them", async () => {
    const start = performance.now();
    const served = new Inbox();
    punctually(start + 4, () => served.push("far"))();
    punctually(start, () => served.push("near"))();
    punctually(start - 2, () => cancelTwin());
    const cancelTwin = punctually(start - 1, () => served.push("twin"));
    punctually(start + 8, () => served.push(performance.now() >= start + 8 ? "last" : "early"));
    (await served.one()).should.equal("last");
  });
});
