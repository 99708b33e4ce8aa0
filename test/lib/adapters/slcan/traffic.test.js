const { slcan } = require("#lib/adapters/slcan/index");
const { readSettings } = require("#lib/bus/settings");
const { errorKinds } = require("#lib/core/error-frame");
const { parseFrameText } = require("#lib/core/frame-text");
const { ManualClock, settle } = require("#support/clock");
const { failure } = require("#support/events");
const { BEL, PCAN, useRigs } = require("./rig");

describe("SLCAN traffic", () => {
  const { connect } = useRigs();

  describe("received", () => {
    it("starts in the middle of a line, and joins a split one", async () => {
      const rig = await connect(PCAN);
      await rig.say("77\rt2A12C0");
      await rig.say("DE\r");
      rig.received.should.eql(["2A1#C0DE"]);
    });

    it("counts and drops damaged lines and a megabyte without CR", async () => {
      const rig = await connect(PCAN);
      await rig.say(`t2A18C0\rtXYZ0\r${"A".repeat(1 << 20)}\rt2A11C0\r`);
      await settle(600);
      rig.received.should.eql(["2A1#C0"]);
      rig.connection.counters.malformed.should.equal(3);
    });

    it("is the same frame with and without a timestamp", async () => {
      const rig = await connect(PCAN);
      await rig.say("t2A11C0\rt2A11C0EA5F\r");
      rig.received.should.eql(["2A1#C0", "2A1#C0"]);
      rig.frames[0].should.eql(rig.frames[1]);
    });

    const spacing = async (rig, first, later) => {
      await rig.say(first);
      await rig.clock.advance(100);
      await rig.say(later);
      return rig.frames.map((frame) => frame.timestampMs - rig.frames[0].timestampMs);
    };

    it("keeps the adapter's spacing across the wrap at 60000", async () => {
      const times = await spacing(await connect(PCAN), "t1000EA56\r", "t1000EA60\rr10000005\r");
      times.map(Math.round).should.eql([0, 10, 15]);
    });

    it("reads eight digits as microseconds", async () => {
      const times = await spacing(await connect("nakakiyo"), "t100000001000\r", "t1000000011F4\r");
      times[1].should.be.approximately(0.5, 0.002);
    });

    it("takes no time from the junk after a CANable's remote frame", async () => {
      (await spacing(await connect("canable"), "r10020001\r", "r10020002\r")).should.eql([0, 100]);
    });
  });

  describe("sent", () => {
    it("is the manual's bytes, and CR, z and Z all mean success", async () => {
      const rig = await connect({ ...PCAN, t: "\r", T: "Z\r" });
      for (const text of ["100#1133", "020#", "00000100#1133", "2A1#R4", "00000100#R2"]) await rig.send(text);
      rig.written().should.equal("t10021133 t0200 T0000010021133 r2A14 R000001002 ");
    });

    it("has at most four frames unacknowledged, and no command among them", async () => {
      const rig = await connect({ ...PCAN, t: "" });
      const outcomes = Promise.all([1, 2, 3, 4, 5].map((id) => rig.outcome(`00${id}#`)));
      const version = rig.connection.command("get-version");
      await rig.clock.advance(10);
      rig.written().should.equal("t0010 t0020 t0030 t0040 ");
      await rig.say("z\rz\rz\r");
      rig.written().should.equal("");
      await rig.say("z\r");
      rig.written().should.equal("V t0050 ");
      await rig.say("z\r");
      (await outcomes).should.eql(Array(5).fill("sent"));
      (await version).version.should.equal("V1013");
    });

    it("has as many frames unacknowledged as its option allows", async () => {
      const rig = await connect({ ...PCAN, t: "" }, { options: { transmitWindow: 6 } });
      const outcomes = Promise.all([1, 2, 3, 4, 5, 6, 7].map((id) => rig.outcome(`00${id}#`)));
      await rig.clock.advance(10);
      rig.written().should.equal("t0010 t0020 t0030 t0040 t0050 t0060 ");
      await rig.say("z\r");
      rig.written().should.equal("t0070 ");
      await rig.say("z\r".repeat(6));
      (await outcomes).should.eql(Array(7).fill("sent"));
    });

    it("fails the frame that got BEL, and no other", async () => {
      const rig = await connect({ ...PCAN, t0030: BEL });
      const outcomes = await rig.clock.run(Promise.all([1, 2, 3, 4, 5, 6].map((id) => rig.outcome(`00${id}#`))));
      outcomes.should.eql(["sent", "sent", "REFUSED", "sent", "sent", "sent"]);
    });

    it("names autostart as a cause only where there is one", async () => {
      const rig = await connect("pcan-rs-232");
      rig.peer.faults.autostartRefusesData = true;
      await rig.command("set-autostart", { mode: "normal" });
      await failure(rig.send("123#01"), "REFUSED", /refused 123#01.*set-autostart/);
      await rig.command("set-autostart", { mode: "off" });
      await rig.send("123#01");

      const other = await connect("nakakiyo");
      other.peer.faults.refuseTransmits = 1;
      (await failure(other.send("123#01"), "REFUSED")).message.should.not.match(/autostart/);
    });

    it("times out on a lost acknowledgement, and keeps the link", async () => {
      const rig = await connect("pcan-rs-232");
      rig.peer.faults.dropAcknowledgements = 1;
      await failure(rig.send("001#"), "TIMEOUT", /may or may not have been sent/);
      await rig.send("002#");
      await rig.clock.advance(10_000);
      rig.onBus.should.eql(["001#", "002#"]);
      rig.states.should.eql(["connecting", "connected"]);
    });

    it("gives a late answer to no later frame", async () => {
      const rig = await connect({ ...PCAN, t0010: "", t0020: BEL });
      rig.peer.answers.V = "z\rV1013\r";
      await failure(rig.send("001#"), "TIMEOUT");
      await failure(rig.send("002#"), "REFUSED");
      await rig.send("003#");
    });

    it("recovers when the first marker is swallowed by a damaged line", async () => {
      const rig = await connect({ ...PCAN, t0010: "", V: ["V1013\r", BEL, "V1013\r"] });
      await failure(rig.send("001#"), "TIMEOUT");
      await rig.send("002#");
      rig.states.should.eql(["connecting", "connected"]);
    });

    it("is paced to the baud rate where nothing is acknowledged", async () => {
      const clock = new ManualClock();
      const settings = readSettings(slcan, { path: "COM3", baudRate: 10_000, options: { dialect: "cantact" } });
      const driver = slcan.createDriver({ settings, link: { write() {} }, host: { clock }, memory: {} });
      await clock.run(driver.open());
      driver.linkTimeMs(parseFrameText("123#0011223344556677")).should.equal(22);
    });
  });

  describe("probed", () => {
    it("turns flags into bus state, error frames and overruns", async () => {
      const rig = await connect({ ...PCAN, F: ["F00\r", "F04\r", "F04\r", "FA4\r", "F09\r", "F42\r", "F00\r"] });
      const seen = [];
      rig.channel.busStateChanged.on((state) => seen.push(state));
      rig.channel.errorFrames.on((frame) => seen.push(errorKinds(frame).join()));
      await rig.clock.advance(7000);
      seen.should.eql([
        ...["warning", "error-warning", "passive", "error-passive,bus-error"],
        ...["active", "receive-overflow", "arbitration-lost,transmit-overflow"],
      ]);
      rig.channel.counters.overruns.should.equal(1);
    });

    it("sets a restarted adapter up again", async () => {
      const rig = await connect("pcan-rs-232");
      rig.peer.powerCycle();
      await rig.clock.advance(2000);
      rig.warnings[0].should.match(/restarted/);
      await rig.putOnBus("123#01");
      rig.received.should.eql(["123#01"]);
      rig.peer.persistentWrites.should.equal(1);
    });

    it("survives one lost answer and one stray BEL", async () => {
      const rig = await connect({ ...PCAN, F: ["F00\r", "", "F00\r", BEL, "F00\r"] });
      await rig.clock.advance(10_000);
      rig.states.should.eql(["connecting", "connected"]);
    });

    for (const firmware of ["pcan-rs-232", "canable2", "elmue"]) {
      it(`finds a stalled ${firmware} within five seconds`, async () => {
        const rig = await connect(firmware);
        rig.peer.linkFaults.stalled = true;
        await rig.clock.advance(5000);
        rig.connection.state.should.equal("disconnected");
      });
    }

    it("keeps a link whose answers are stuck behind frames", async () => {
      const rig = await connect(PCAN);
      rig.peer.answers = { "*": "t1000\r" };
      await rig.clock.advance(15_000);
      rig.peer.answers = PCAN;
      await rig.clock.advance(3000);
      await rig.send("123#");
      rig.states.should.eql(["connecting", "connected"]);
    });
  });
});
