const { createConnection } = require("#lib/connect");
const { errorKinds } = require("#lib/core/error-frame");
const { frameText } = require("#lib/core/frame-text");
const { failure } = require("#support/events");
const { RECEIVED_CAN } = require("./printed");
const { Rig, bytes, use } = require("./rig");

const KEEP = { options: { storedSetup: "keep" } };

/** A master that publishes id 1 by itself, joins both buses, and can be made a slave from CAN. */
function storeGateway({ emulator }, more) {
  const schedule = [{ id: 1, slotMs: 20 }];
  const gateway = { canForward: 0x42, linForward: 0x41, termination: 1, masterStatus: 1, retries: 3, schedule };
  Object.assign(emulator.flash, { ...gateway, slaveActivation: 0x400007f0, canIdOffset: 0x100, ...more });
  emulator.flash.frames[1].published = true;
  emulator.powerCycle();
}

describe("PCAN-LIN link", () => {
  const rigFor = use(Rig);

  it("refuses settings that no module has, naming what it has", async () => {
    const create = (config) => () => createConnection({ driver: "pcan-lin", path: "COM1", ...config });
    await failure(create({ baudRate: 115_200 }), "INVALID_CONFIG", /4800, 9600, 19200, 38400 or 57600/);
    await failure(create({ can: [{ bitrate: 700_000 }] }), "INVALID_CONFIG", /500000, 1000000/);
  });

  it("says what the module is", async () => {
    const { connection } = await rigFor().connect();
    const versions = { hardwareVersion: "02.02.01", transceiver: "HS-CAN", firmwareVersion: "01.01.01" };
    connection.identity.should.eql({ model: "PCAN-LIN", ...versions });
  });

  for (const mode of ["off", "master", "slave", "monitor"]) {
    it(`silences a stored gateway in LIN mode ${mode}, without writing the flash`, async () => {
      const rig = rigFor({ lin: { mode } });
      storeGateway(rig, { canFilterMask: 0, linFilterMask: 0 });
      await rig.connect();
      // The frame that had begun before the connection goes on to its end.
      await rig.clock.advance(10);
      rig.onLin.splice(0).should.have.length(1);
      rig.linFrames.length = 0;
      await rig.putOnCan("101#0102", "102#R");
      (await rig.header(1)).should.equal("");
      await rig.header(0x10, "0102AC");
      await rig.clock.advance(10_000);
      [rig.onLin, rig.onCan, rig.emulator.persistentWrites].should.eql([[], [], 0]);
      rig.frames.map(frameText).should.eql(["101#0102", "102#R"]);
      rig.linFrames.should.eql(mode === "off" ? [] : [["10#0102", false]]);
      rig.emulator.configuration.slaveActivation.should.equal(0x7f0);
    });
  }

  it("keeps ordinary CAN frames from replacing a slave's data", async () => {
    const rig = await rigFor({ lin: { mode: "slave" } }).connect();
    await rig.run(rig.connection.lin.setResponse(0x10, bytes("0102")));
    await rig.putOnCan("050#0304");
    (await rig.header(0x10)).should.equal("0102AC");
  });

  it("leaves a gateway as it is when told to, and listens in", async () => {
    const rig = rigFor({ ...KEEP, lin: { mode: "master", checksum: "classic" } });
    storeGateway(rig);
    await rig.connect();
    rig.answers.set(2, "0102FC");
    await rig.run(rig.connection.lin.read(2, 2));
    await rig.clock.advance(10_000);
    rig.onCan.should.eql(["102#0102"]);
    rig.linFrames.length.should.be.above(490);
    rig.emulator.cut();
    await rig.reconnected();
    await rig.run(rig.connection.close());
    rig.emulator.configuration.should.eql(rig.emulator.flash);
  });

  for (const [stored, text] of [
    [{ canBtr: 0x011c }, /runs CAN at 250000 bit\/s, not 500000/],
    [{ linBitrate: 9600 }, /runs LIN at 9600/],
    [{ canActive: 0 }, /CAN switched off/],
    [{ termination: 0 }, /is a LIN slave/],
  ]) {
    it(`refuses to keep a set-up with ${JSON.stringify(stored)}`, async () => {
      const rig = rigFor({ ...KEEP, lin: { mode: "master" } });
      storeGateway(rig, stored);
      await failure(rig.connect(), "NOT_CONNECTED", text);
    });
  }

  it("does not keep a response or schedule of its own from a lost link", async () => {
    const slot = { id: 0x10, length: 2, checksum: "enhanced", data: bytes("0102"), slotMs: 20 };
    for (const mode of ["slave", "master"]) {
      const settings = { ...KEEP, can: [], lin: { mode, bitrate: 19200 } };
      const rig = await rigFor(settings, { settings }).connect();
      const { lin } = rig.connection;
      await rig.run(mode === "slave" ? lin.setResponse(0x10, slot.data) : rig.linDriver.scheduler.start([slot]));
      rig.emulator.cut();
      await rig.clock.advance(0);
      if (mode === "slave") await lin.clearResponse(0x10);
      await rig.reconnected();
      (await rig.header(0x10)).should.equal("");
      rig.emulator.configuration.masterStatus.should.equal(0);
    }
  });

  it("simulates a stored set-up that suits the settings", async () => {
    const settings = { ...KEEP, can: [{ bitrate: 125_000 }], lin: { mode: "master", bitrate: 9600 } };
    const rig = rigFor(settings, { settings });
    (await rig.connect()).connection.state.should.equal("connected");
  });

  it("tells of a restart and sets the module up again", async () => {
    const rig = await rigFor().connect();
    rig.emulator.powerCycle();
    await rig.reconnected();
    rig.notices.should.match([{ name: "started", text: /^PCAN-LIN Ver\. 02\.02\.01/ }]);
    rig.connection.counters.should.eql({ reconnects: 1, malformed: 0, discarded: 0, dropped: 0 });
  });

  it("finds a silent restart, also when the flash lacks only the slave's responses", async () => {
    const rig = await rigFor({ lin: { mode: "slave" } }).connect();
    rig.emulator.faults.silentStart = true;
    for (const stored of [false, true]) {
      await rig.run(rig.connection.lin.clearResponse(0x10));
      if (stored) await rig.command("flash-configuration");
      await rig.run(rig.connection.lin.setResponse(0x10, bytes("0102")));
      rig.emulator.powerCycle();
      await rig.clock.advance(stored ? 8000 : 1500);
      (await rig.header(0x10)).should.equal("0102AC");
    }
    rig.connection.counters.reconnects.should.equal(2);
  });

  it("never takes a late reply for another request's, and keeps the link", async () => {
    const rig = await rigFor().connect();
    rig.script.set("02 00 93 93", []).set("02 00 94 94", []);
    await failure(rig.command("read-lin-retries"), "TIMEOUT");
    const late = rig.sequences.at(-rig.requests.length);
    const next = rig.connection.command("read-scheduler-entry-count");
    await rig.clock.advance(0);
    const sequence = rig.sequences.at(-1);
    await rig.say("02 02 07 00 05", late);
    await rig.say("02 02 01 00 03", sequence);
    (await next).should.eql({ count: 1 });
    rig.connection.counters.reconnects.should.equal(0);
  });

  it("uses no sequence number twice while nothing is answered, though frames still come", async () => {
    const rig = await rigFor().connect();
    rig.sequences.length = 0;
    rig.emulator.faults.dropReplies = Infinity;
    for (let i = 0; i < 60 && rig.connection.state === "connected"; i++) {
      await rig.say(RECEIVED_CAN);
      await rig.clock.advance(200);
      if (i % 5 === 0 && rig.connection.state === "connected")
        rig.connection.command("read-lin-retries").catch(() => {});
    }
    rig.connection.state.should.equal("disconnected");
    rig.sequences.toSorted().should.eql([0, 1, 2, 3, 4, 5, 6, 7]);
  });

  it("survives any number of lost replies, one at a time", async () => {
    const rig = await rigFor().connect();
    for (let i = 0; i < 12; i++) {
      rig.emulator.faults.dropReplies = 1;
      await failure(rig.send("123#01"), "TIMEOUT");
      await rig.send("123#02");
    }
    [rig.onCan.length, rig.connection.counters.reconnects].should.eql([24, 0]);
  });

  it("ends a request that was cut off, when its greeting gets no answer", async () => {
    const rig = rigFor();
    rig.emulator.faults.dropReplies = 1;
    await rig.connect();
    rig.setUp[1].should.match(/^(.F ){18}.F$/);
    rig.onCan.should.be.empty();
  });

  for (const shortErrorLength of [false, true]) {
    it(`reports CAN errors with sequence code ${shortErrorLength ? 94 : 95}`, async () => {
      const rig = await rigFor({}, { shortErrorLength }).connect();
      const states = [];
      for (const [flags, capture] of [[0x10], [0x20, 0x8a], [0x02, 0xd9], [0x01, 0x0a], [0x04, 0xd9], [0x08]]) {
        rig.emulator.reportCanError(flags, capture, 1, 128);
        await rig.clock.advance(0);
        states.push(rig.channel.busState);
      }
      states.should.eql(["warning", "warning", "passive", "off", "active", "active"]);
      rig.frames
        .map((frame) => errorKinds(frame).filter((kind) => kind !== "bus-error"))
        .should.eql([
          ["error-warning"],
          ["error-warning", "stuff"],
          ["error-passive", "no-acknowledge"],
          ["bit", "bus-off"],
          ["receive-overflow"],
        ]);
      const details = { events: ["error passive"], busError: "no-acknowledge", receiveErrors: 1, transmitErrors: 128 };
      rig.notices[2].should.eql({ name: "can-error", ...details });
      [rig.channel.counters.overruns, rig.connection.counters.malformed].should.eql([1, 0]);
    });
  }
});
