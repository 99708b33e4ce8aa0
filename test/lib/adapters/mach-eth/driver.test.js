const fc = require("fast-check");
const { PACKET, encodePacket } = require("#lib/adapters/mach-eth/protocol");
const { PacketDecoder } = require("#lib/adapters/shared/packet-decoder");
const { errorKinds } = require("#lib/core/error-frame");
const { frameText } = require("#lib/core/frame-text");
const { ManualClock } = require("#support/clock");
const { failure } = require("#support/events");
const { numberedFrames } = require("#support/frames");
const { bytes, packet, useRigs } = require("./rig");

describe("MACH-ETH driver", () => {
  const { connect, emulate } = useRigs();

  it("finds every packet among noise, in any chunking", () => {
    const message = fc.tuple(fc.nat(255), fc.uint8Array({ maxLength: 79 }), fc.uint8Array({ min: 3, maxLength: 5 }));
    const property = fc.property(fc.array(message), fc.integer({ min: 1, max: 99 }), (messages, size) => {
      const found = [];
      const packet = (all, start, end) => found.push([all[start + 1], ...all.subarray(start + 4, end - 2)]);
      const decoder = new PacketDecoder(PACKET, { packet, dropped() {} }, new ManualClock());
      const stream = Buffer.concat(
        messages.flatMap(([id, data, noise]) => [noise, bytes("026BFFFF"), encodePacket(id, data)]),
      );
      for (let at = 0; at < stream.length; at += size) decoder.push(stream.subarray(at, at + size));
      found.should.eql(messages.map(([id, data]) => [id, ...data]));
    });
    fc.assert(property, { seed: 3 });
  });

  it("survives any intact message but a boot-up", async () => {
    const rig = await connect({ lin: { mode: "monitor" } });
    for (const data of fc.sample(fc.uint8Array({ max: 9, maxLength: 30 }), { seed: 4, numRuns: 30 })) {
      for (let id = 2; id < 256; id++) rig.device.write(encodePacket(id, data));
      await rig.clock.advance(0);
    }
    rig.connection.state.should.equal("connected");
    rig.connection.counters.malformed.should.be.above(0);
  });

  it("takes a frame's size from its message, and reports errors and notices", async () => {
    const rig = await connect({ can: [{ dataBitrate: 2e6 }], lin: { mode: "master" } });
    const seen = [];
    rig.connection.channel().subscribe(
      () => true,
      (frame) => seen.push(frameText(frame)),
    );
    rig.connection.channel().errorFrames.on((frame) => seen.push(...errorKinds(frame)));
    rig.connection.lin.wakeUps.on(() => seen.push("wake-up"));
    await rig.say(`02 6B 19 00 00 10 ${"00".repeat(8)} 23 01 09 ${"01".repeat(12)} CD 03`);
    await rig.say(`02 6C 0A 00 00 02 ${"00".repeat(8)} 78 03  02 53 01 00 00 54 03`);
    await rig.say("02 47 02 00 14 62 BF 03  02 FF 02 00 A1 11 B3 03  02 01 00 00 01 03");
    seen.should.eql([`123##0${"01".repeat(12)}`, "no-acknowledge", "wake-up"]);
    rig.notices.should.match([
      { nad: 0x14, data: [0x62] },
      { name: "error", message: /wrong checksum/ },
      { name: "boot-up" },
    ]);
    rig.connection.state.should.equal("disconnected");
  });

  it("counts the frames of channels that an earlier connection left running, and passes none on", async () => {
    const rig = emulate();
    const [canFrame, linFrame] = [packet(`6B 00 00 ${"00".repeat(8)} 23 01 01 AA`), packet("52 10 01 AA")];
    const off = rig.device.heard.on(() => {
      off();
      rig.device.write(bytes(canFrame + canFrame + linFrame));
    });
    const { connection } = await rig.connect({ lin: { mode: "monitor" } });
    const counts = () => [
      connection.counters.discarded,
      connection.channel().counters.received,
      connection.lin.counters.received,
    ];
    counts().should.eql([3, 0, 0]);
    await rig.say(canFrame + linFrame);
    counts().should.eql([3, 1, 1]);
  });

  it("fills the device's queue on a busy bus and no more, and says so if the bus takes nothing", async () => {
    const rig = await connect();
    const channel = rig.connection.channel();
    rig.device.can[0].blockBus(true);
    const sent = channel.send(numberedFrames(100));
    await rig.clock.advance(500);
    channel.counters.sent.should.equal(32);
    rig.device.can[0].blockBus(false);
    await rig.clock.run(sent);
    rig.onBus.should.eql(numberedFrames(100).map(frameText));
    rig.device.can[0].blockBus(true);
    await rig.clock.run(failure(channel.send(numberedFrames(40)), "REFUSED", /queue is full.*32 of 40/));
  });

  it("waits for missing echoes once, and counts them again when they come", async () => {
    const rig = await connect();
    const [can, channel] = [rig.device.can[0], rig.connection.channel()];
    can.isoTp.hidesEchoOf = () => true;
    const start = rig.clock.now();
    await rig.clock.run(channel.send(numberedFrames(200)));
    (rig.clock.now() - start).should.be.below(1500);
    can.isoTp.hidesEchoOf = () => false;
    await rig.send("123#01");
    await rig.clock.advance(10);
    can.blockBus(true);
    rig.clock.after(500, () => can.blockBus(false));
    await rig.clock.run(channel.send(numberedFrames(100)));
    await rig.clock.advance(10);
    rig.onBus.length.should.equal(301);
  });

  for (const [what, stop] of [
    ["a close", (connection) => connection.close()],
    ["a command", (connection) => connection.command("stop-can-channel")],
  ]) {
    it(`lets frames without an echo leave before ${what} stops the channel`, async () => {
      const rig = await connect();
      await rig.command("write-can-echo", { txEcho: false });
      rig.device.can[0].blockBus(true);
      await rig.send("123#01");
      rig.clock.after(20, () => rig.device.can[0].blockBus(false));
      await rig.clock.run(stop(rig.connection));
      [rig.onBus, rig.device.can[0].running].should.eql([["123#01"], false]);
    });
  }

  it("leaves no channel on its bus when a later step of the set-up is refused", async () => {
    const rig = emulate({ lin10417: false });
    await failure(rig.connect({ can: [{}, {}], lin: { mode: "master", bitrate: 10417 } }), "NOT_CONNECTED", /10417/);
    rig.device.can.map(({ running }) => running).should.eql([false, false]);
  });

  it("keeps the link, and the next answer, after a lost one", async () => {
    const rig = await connect();
    rig.device.faults.dropMessages = 1;
    await failure(rig.command("write-digital-output", { on: true }), "TIMEOUT");
    await rig.command("write-digital-output", { on: false });
    [rig.device.output, rig.connection.counters.reconnects].should.eql([false, 0]);
  });

  for (const [what, config, firmware, autostart] of [
    ["LIN alone", { can: [], lin: { mode: "master" } }],
    ["a saved channel", {}, { saveWhileRunning: false }, false],
    ["a saved channel whose clock stands", {}, { stoppedTimestamp: "zero" }, false],
    ["a channel that starts by itself", {}, {}, true],
  ]) {
    it(`notices a restart with ${what}`, async () => {
      const rig = await connect(config, firmware);
      if (!config.lin) await rig.command("write-can-configuration", { bitrate: 250000, autostart });
      await rig.command(config.lin ? "save-lin-configuration" : "save-can-configuration");
      await rig.clock.advance(5500);
      rig.connection.counters.reconnects.should.equal(0);
      rig.device.powerCycle();
      await rig.clock.advance(5000);
      [rig.connection.counters.reconnects, rig.device.persistentWrites, rig.onBus].should.eql([1, 1, []]);
    });
  }

  it("keeps a changed rate across a restart, and the old one after a refusal", async () => {
    const rig = await connect({}, { restartAck: true, usb: true });
    await rig.command("write-can-configuration", { bitrate: 50000, samplePoint: 87.5, dataBitrate: 5e6, save: true });
    await failure(rig.command("write-can-configuration", { bitrate: 500000, jumpWidth: 128 }), "REFUSED");
    await failure(rig.command("write-can-configuration", { bitrate: 700000 }), "UNSUPPORTED", /80 MHz/);
    await rig.command("restart");
    await rig.clock.advance(2000);
    (await rig.command("read-can-configuration")).should.match({ bitrate: 50000, samplePoint: 87.5, dataBitrate: 5e6 });
    rig.connection.channel().settings.should.eql({ bitrate: 50000, dataBitrate: 5e6, listenOnly: false });
    rig.device.persistentWrites.should.equal(1);
  });

  it("shows the LIN bit rate that a command has set, and not one that was refused", async () => {
    const rig = await connect({ lin: { mode: "master" } }, { lin10417: false });
    await rig.command("write-lin-configuration", { bitrate: 9600 });
    await failure(rig.command("write-lin-configuration", { bitrate: 10417 }), "UNSUPPORTED");
    rig.connection.lin.settings.should.eql({ mode: "master", bitrate: 9600, checksum: "enhanced" });
    await rig.command("load-default-lin-configuration");
    rig.connection.lin.settings.bitrate.should.equal(19200);
  });

  it("never undoes listen-only", async () => {
    const rig = await connect({ can: [{ listenOnly: true }] });
    await failure(rig.command("write-can-configuration", { bitrate: 250000, listenOnly: false }), "UNSUPPORTED");
    for (const name of ["load-can-configuration", "load-default-can-configuration"]) {
      (await rig.command(name)).should.match({ bitrate: 500000, dataBitrate: 2e6, listenOnly: true });
    }
  });

  it("refuses what its LIN channel cannot do, and keeps a slave's responses through commands", async () => {
    const rig = await connect({ lin: { mode: "slave" } }, { lin10417: false });
    const { lin } = rig.connection;
    await rig.clock.run(failure(lin.setResponse(1, bytes("01"), "classic"), "UNSUPPORTED", /checksum type/));
    await rig.clock.run(lin.setResponse(1, bytes("01020304")));
    rig.written.should.containEql("02 50 06 00 41 04 01 02 03 04 A5 03");
    await failure(rig.command("write-lin-configuration", { bitrate: 10417 }), "UNSUPPORTED", /9600 or 19200/);
    (await rig.command("load-default-lin-configuration")).should.match({ mode: "slave", bitrate: 19200 });
    const transfer = await rig.clock.run(new Promise((resolve) => rig.lin.transfer(1, undefined, resolve)));
    [...transfer.bytes].should.eql([1, 2, 3, 4, 0x34]);
  });
});
