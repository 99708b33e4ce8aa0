/** The points that the manual leaves open, under each reading. Those of ISO-TP are in diagnostics.test.js. */
const { errorKinds } = require("#lib/core/error-frame");
const { linResponse } = require("#lib/simulation/lin-bus");
const { MemoryTransport } = require("#lib/transport/memory");
const { failure } = require("#support/events");
const { bytes, packet, useRigs } = require("./rig");

describe("MACH-ETH firmware", () => {
  const { connect, emulate } = useRigs();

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

  for (const replacesBuffers of [true, false]) {
    it(`may ${replacesBuffers ? "replace" : "refuse"} a LIN slave's second buffer for an id`, async () => {
      const rig = await connect({ lin: { mode: "slave" } }, { replacesBuffers });
      const { lin } = rig.connection;
      const poll = async (id) => [
        ...(await rig.clock.run(new Promise((resolve) => rig.lin.transfer(id, undefined, resolve)))).bytes.slice(0, -1),
      ];
      await rig.clock.run(lin.setResponse(1, bytes("11")));
      await rig.clock.run(lin.setResponse(2, bytes("22")));
      await rig.clock.run(lin.setResponse(1, bytes("33")));
      [await poll(1), await poll(2)].should.eql([[0x33], [0x22]]);
      await rig.clock.run(lin.clearResponse(2));
      [await poll(1), await poll(2)].should.eql([[0x33], []]);
      (await overhear(rig, [2])).should.eql([[2, 2, 3]]);
      rig.connection.counters.reconnects.should.equal(0);
    });
  }

  it("may refuse a LIN slave's response, which leaves the one before", async () => {
    const rig = await connect({ lin: { mode: "slave" } });
    await rig.clock.run(rig.connection.lin.setResponse(1, bytes("11")));
    const [min, max, run] = rig.device.lin.handlers[0x50];
    rig.device.handlers[0x50] = [min, max, (data) => (data[1] > 1 ? 0xf0 : run(data))];
    await rig.clock.run(failure(rig.connection.lin.setResponse(1, bytes("2222")), "REFUSED"));
    (await rig.clock.run(new Promise((resolve) => rig.lin.transfer(1, undefined, resolve)))).bytes[0].should.equal(
      0x11,
    );
    rig.connection.state.should.equal("connected");
  });

  const read = ({ connection }) => connection.lin.read(0x10, 1);
  const write = ({ connection }) => connection.lin.write(0x10, bytes("01"));
  const diagnose = ({ connection }) => connection.command("send-lin-diagnostic-request", { nad: 1, data: [0x3e] });
  for (const [id, request, answers, code] of [
    [0x41, read, ["33 02 10"], "NO_RESPONSE"],
    [0x41, read, ["33 00 10"], "BUS_ERROR"],
    [0x41, read, ["42 10 01 AA"]],
    [0x41, read, ["33 02 10", "41", "42 10 01 AA"]],
    [0x41, read, ["41", "FF F0 41"], "REFUSED"],
    [0x41, read, ["41", "FF F0 42"], "REFUSED"],
    [0x40, write, ["33 01 10"], "BUS_ERROR"],
    [0x40, write, ["40", "FF B3 40"], "REFUSED"],
    [0x46, diagnose, ["33 02 3D"], "NO_RESPONSE"],
    [0x46, diagnose, ["46", "FF F0 46"], "REFUSED"],
  ]) {
    it(`may answer LIN message 0x${id.toString(16)} with ${answers.join(", ")}`, async () => {
      const rig = await connect({ lin: { mode: "master" } });
      const handler = rig.device.handlers[id];
      rig.device.handlers[id] = [0, 20, () => void rig.device.write(bytes(answers.map(packet).join("")))];
      const start = rig.clock.now();
      if (code) await rig.clock.run(failure(request(rig), code));
      else [...(await rig.clock.run(request(rig))).data].should.eql([0xaa]);
      (rig.clock.now() - start).should.be.below(50);
      const { noResponses, errors, received } = rig.connection.lin.counters;
      (noResponses + errors + received).should.equal(answers.filter((text) => /^(33|42)/.test(text)).length);

      rig.device.handlers[id] = handler;
      await rig.clock.run(write(rig));
      await rig.clock.run(failure(read(rig), "NO_RESPONSE"));
    });
  }

  for (const id of [0x11, 0x12, 0x13, 0x21, 0x62, 0x69, 0x72]) {
    it(`may lack message 0x${id.toString(16)}, which no frame needs`, async () => {
      const rig = emulate();
      rig.device.faults.refusals.set(id, 0xa2);
      await rig.connect({ lin: { mode: "master" } });
      await rig.clock.advance(5000);
      await rig.send("123#01");
      [rig.onBus, rig.connection.counters.reconnects].should.eql([["123#01"], 0]);
      rig.device.powerCycle();
      await rig.clock.advance(5000);
      [rig.device.can[0].running, rig.device.lin.running].should.eql([true, true]);
    });
  }

  it("may hold small TCP segments back, which costs a LIN frame no delayed acknowledgement", async () => {
    const rig = emulate();
    // Nagle's algorithm: one segment is under way until the host's next one acknowledges it, or 40 ms have passed.
    const connect = (host) => {
      let [held, cancel] = [[]];
      const flush = () => {
        cancel?.();
        cancel = held.length > 0 ? rig.clock.after(40, flush) : undefined;
        host.write(Buffer.concat(held.splice(0)));
      };
      const port = rig.device.connect({ ...host, write: (data) => (held.push(data), cancel || flush()) });
      return { write: (data) => (flush(), port.write(data)), close: () => (cancel?.(), port.close()) };
    };
    const config = { transport: "tcp", host: "127.0.0.1", can: [], lin: { mode: "master" } };
    await rig.connect(config, () => new MemoryTransport("Nagle", () => ({ connect })));
    for (let i = 0; i < 10; i++) {
      rig.slave.push("0102030405060708");
      const start = rig.clock.now();
      (await rig.clock.run(rig.connection.lin.read(0x3d, 8))).data.length.should.equal(8);
      await rig.clock.run(rig.connection.lin.write(0x10, bytes("01")));
      (rig.clock.now() - start).should.be.below(20);
    }
  });

  it("may have a clock that never moves", async () => {
    const rig = emulate();
    rig.device.can[0].timestamp = () => Array(8).fill(0);
    await rig.connect();
    await rig.clock.advance(10_000);
    [rig.connection.state, rig.connection.counters.reconnects].should.eql(["connected", 0]);
  });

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
