/** The points that the manual leaves open, under each reading. Those of ISO-TP are in diagnostics.test.js. */
const { errorKinds } = require("#lib/core/error-frame");
const { linResponse } = require("#lib/simulation/lin-bus");
const { failure } = require("#support/events");
const { bytes, packet, useRigs } = require("./rig");

describe("MACH-ETH firmware", () => {
  const { connect } = useRigs();

  /** The ids and data of the frames that the adapter reports when another master sends these ids. */
  async function overhear(rig, ids) {
    const seen = [];
    rig.connection.lin.frames.on(({ frame }) => seen.push([frame.id, ...frame.data]));
    for (const id of ids) {
      const response = linResponse(id, bytes("0203"), "enhanced");
      await rig.clock.run(new Promise((resolve) => rig.lin.transfer(id, response, resolve)));
    }
    await rig.clock.advance(0);
    return seen;
  }

  for (const id of ["52", "42"]) {
    it(`may report a sniffed LIN frame as 0x${id}`, async () => {
      const rig = await connect({ lin: { mode: "monitor" } }, { sniffedId: bytes(id)[0] });
      (await overhear(rig, [0x21])).should.eql([[0x21, 2, 3]]);
      rig.said.should.containEql(packet(`${id} 21 02 0203`));
    });
  }

  for (const [slaveBuffers, heard] of [
    [64, [0x21, 0x22]],
    [16, [0x21]],
  ]) {
    it(`may hold ${slaveBuffers} ids as a LIN slave`, async () => {
      const rig = await connect({ lin: { mode: "slave" } }, { slaveBuffers });
      await rig.clock.run(rig.connection.lin.expect(0x21, 2));
      (await overhear(rig, [0x21, 0x22])).should.eql(heard.map((id) => [id, 2, 3]));
    });
  }

  for (const allowed of [true, false]) {
    const may = allowed ? "may accept" : "may refuse";

    it(`${may} 10417 bit/s`, async () => {
      const rig = await connect({ lin: { mode: "master" } }, { lin10417: allowed });
      const result = rig.command("write-lin-configuration", { bitrate: 10417 });
      await (allowed ? result : failure(result, "UNSUPPORTED", /update its firmware/));
      (await rig.command("read-lin-configuration")).bitrate.should.equal(allowed ? 10417 : 19200);
    });

    it(`${may} echo and save messages while a channel runs`, async () => {
      const rig = await connect({ lin: { mode: "master" } }, { echoWhileRunning: allowed, saveWhileRunning: allowed });
      await rig.command("write-can-echo", { txEcho: false });
      await rig.command("save-can-configuration");
      await rig.command("save-lin-configuration");
      (await rig.command("read-can-configuration")).txEcho.should.be.false();
      [rig.device.persistentWrites, rig.device.can[0].running, rig.device.lin.running].should.eql([2, true, true]);
      rig.said.includes(packet("FF F1 63 00")).should.equal(!allowed);
    });
  }

  for (const restartAck of [true, false]) {
    for (const usb of [true, false]) {
      it(`may restart with ${JSON.stringify({ restartAck, usb })}`, async () => {
        const rig = await connect({}, { restartAck, usb });
        await rig.command("restart");
        await rig.clock.advance(5000);
        await rig.send("123#01");
        [rig.connection.counters.reconnects, rig.onBus].should.eql([1, ["123#01"]]);
      });
    }
  }

  for (const [errorsNameChannel, channel] of [
    [true, 1],
    [false, 0],
  ]) {
    it(`may name channel ${channel} in channel 1's error frames, which upsets no timestamp`, async () => {
      const rig = await connect({ can: [{}, {}] }, { errorsNameChannel });
      const [errors, times] = [[], []];
      for (const index of [0, 1]) {
        rig.connection.channel(index).errorFrames.on((frame) => {
          errors.push([index, ...errorKinds(frame)]);
          times.push(frame.timestampMs);
        });
      }
      rig.connection.channel().subscribe(
        () => true,
        (frame) => times.push(frame.timestampMs),
      );
      const start = rig.clock.epochMs();
      await rig.clock.advance(200);
      await rig.say(packet("6B 00 00 400D030000000000 2301 00"));
      await rig.command("write-can-echo", { channel: 1 });
      await rig.clock.advance(100);
      rig.device.can[1].reportError(4);
      await rig.clock.advance(100);
      // This frame was 50 ms on its way.
      await rig.say(packet("6B 00 00 3057050000000000 2301 00"));
      errors.should.eql([[channel, "crc", "bus-error"]]);
      times.map((time) => Math.round(time - start)).should.eql([200, 300, 350]);
    });
  }
});
