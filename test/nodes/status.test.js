const { CanlinError } = require("#lib/core/errors");
const { StatusLine } = require("#nodes/shared/status");
const { ManualClock } = require("#support/clock");

describe("a node's status", () => {
  function line() {
    const clock = new ManualClock();
    const shown = [];
    const status = new StatusLine(({ fill, shape, text }) => shown.push(`${fill} ${shape} ${text}`), clock);
    return { clock, shown, status };
  }

  it("is green only while the link is up, and turns red at once", () => {
    const { shown, status } = line();
    status.setLink("connecting");
    status.show("12 kPa");
    status.setLink("connected");
    status.setLink("disconnected");
    shown.should.eql(["yellow ring connecting", "green dot 12 kPa", "red ring disconnected"]);
  });

  it("is written twice a second at most, ends on the newest text, and then holds no timer", async () => {
    const { clock, shown, status } = line();
    for (let i = 0; i < 1000; i++) status.show(`value ${i}`);
    await clock.advance(1000);
    shown.should.eql(["green dot value 0", "green dot value 999"]);
    clock.pendingTimers.should.equal(0);
  });

  it("counts drops and full queues, and hides its own text for 10 s after the last", async () => {
    const { clock, shown, status } = line();
    status.show("12 kPa");
    status.addDropped(2);
    status.failed(new CanlinError("QUEUE_FULL", ""));
    status.succeeded();
    await clock.advance(9900);
    shown.should.eql(["green dot 12 kPa", "yellow dot 3 dropped"]);
    await clock.advance(1000);
    shown.slice(2).should.eql(["green dot 12 kPa"]);
    clock.pendingTimers.should.equal(0);
  });

  it("shows a failure until the next success, then what it dropped, and bus trouble before both", async () => {
    const { clock, shown, status } = line();
    const steps = [
      () => status.setLink("connected"),
      () => status.failed(new CanlinError("QUEUE_FULL", "")),
      () => status.setBus("off"),
      () => status.setBus("active"),
      () => status.succeeded(),
    ];
    for (const step of steps) await clock.advance((step(), 1000));
    shown.should.eql([
      "green dot connected",
      "red dot queue full",
      "red dot bus off",
      "red dot queue full",
      "yellow dot 1 dropped",
    ]);
  });

  it("shows an alarm in place of a failure, until it is taken back", async () => {
    const { clock, shown, status } = line();
    status.alarm("disk full");
    status.failed(new CanlinError("QUEUE_FULL", ""));
    await clock.advance(1000);
    status.alarm(undefined);
    shown.should.eql(["red dot disk full", "red dot queue full"]);
  });

  it("stays under 20 characters", () => {
    const { shown, status } = line();
    status.show("a name that is much too long");
    shown.should.eql(["green dot a name that is muc…"]);
  });
});
