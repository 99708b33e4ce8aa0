const { reporter } = require("#lib/bus/report");
const { createConnection } = require("#lib/connect");
const { parseFrameText } = require("#lib/core/frame-text");
const { ManualClock } = require("#support/clock");

describe("a connection's report", () => {
  it("gives the bus load since the last report", async () => {
    const clock = new ManualClock();
    const connection = createConnection({ driver: "virtual", bus: "load", can: [{ bitrate: 125000 }] }, { clock });
    const report = reporter(connection);
    connection.open();
    // 100 frames of 111 bits take 88.8 ms at 125 kbit/s.
    await connection.channel().send(Array(100).fill(parseFrameText("123#0102030405060708")));
    await clock.advance(1000);
    report().can[0].busLoad.should.equal(8.9);
    report().can[0].busLoad.should.equal(8.9);
    await clock.advance(1000);
    report().can[0].busLoad.should.equal(0);
    await connection.dispose();
  });
});
