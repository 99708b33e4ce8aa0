const { createConnection } = require("#lib/connect");
const { parseFrameText } = require("#lib/core/frame-text");
const { settle } = require("#support/clock");
const { failure } = require("#support/events");
const { BEL, PCAN, useRigs } = require("./rig");

describe("SLCAN set-up", () => {
  const { start, connect } = useRigs();
  const refusal = async (rig, text) => {
    await failure(rig.ready(), "NOT_CONNECTED", text);
    return rig.connection.lastError.code;
  };

  it("opens a PCAN-RS-232 and closes it again", async () => {
    const rig = await connect({ ...PCAN, C: [BEL, "\r"] });
    rig.setUp.should.equal("~ C V N X1 S6 O F ");
    rig.connection.identity.should.containDeep({ dialect: "lawicel", version: "V1013", serialNumber: "A123" });
    rig.channel.busState.should.equal("active");
    await rig.clock.run(rig.connection.close());
    rig.written().should.equal("C ");
    rig.warnings.should.eql([]);
  });

  it("uses the manual's preset for each standard rate", async () => {
    for (const [n, kbit] of [10, 20, 50, 100, 125, 250, 500, 800, 1000].entries()) {
      (await connect(PCAN, { can: [{ bitrate: kbit * 1000 }] })).setUp.should.endWith(` S${n} O F `);
    }
  });

  it("computes bit timing for 83.3 and 33.3 kbit/s", async () => {
    // 8 MHz / (6 * 16 quanta) and 8 MHz / (15 * 16 quanta), sampled after 14 quanta
    (await connect(PCAN, { can: [{ bitrate: 83_300 }] })).setUp.should.containEql(" s451C O ");
    (await connect(PCAN, { can: [{ bitrate: 33_333 }] })).setUp.should.containEql(" s4E1C O ");
  });

  for (const [firmware, can, text] of [
    ["usbtin", { bitrate: 83_300 }, /83.3 kbit\/s; use 10 kbit\/s, .* 800 kbit\/s or 1 Mbit\/s/],
    ["canable", { bitrate: 33_300 }, /use 10 kbit\/s, .* 750 kbit\/s or 1 Mbit\/s/],
    ["canable", { bitrate: 800_000 }, /cannot run at 800/],
    ["canable2", { bitrate: 750_000 }, /500 kbit\/s or 1 Mbit\/s/],
    ["pcan-rs-232", { bitrate: 1000 }, /cannot run at 1 kbit/],
    ["pcan-rs-232", { dataBitrate: 2e6 }, /no CAN FD/],
    ["canable2", { dataBitrate: 4e6 }, /use 2 Mbit\/s or 5 Mbit\/s/],
    ["canable2", { listenOnly: true }, /no working listen-only/],
    ["cantact", { listenOnly: true }, /no working listen-only/],
  ]) {
    it(`refuses ${JSON.stringify(can)} on ${firmware}, and stays off the bus`, async () => {
      const rig = start(firmware, { can: [can] });
      (await refusal(rig, text)).should.equal("UNSUPPORTED");
      rig.peer.device.mode.should.equal("closed");
    });
  }

  it("does not fall back to normal mode when L is refused", async () => {
    const rig = start({ ...PCAN, L: BEL }, { can: [{ listenOnly: true }] });
    (await refusal(rig, /listen-only/)).should.equal("UNSUPPORTED");
    rig.written().should.not.containEql("O");
  });

  for (const [firmware, dialect, setUp, probe] of [
    ["pcan-rs-232", "lawicel", "~ C V N X1 S6 O F ", "F "],
    ["lawicel", "lawicel", "~ C V N X1 S6 O F ", "F "],
    ["usbtin", "lawicel", "~ C V N X1 S6 O F ", "F "],
    ["cantact", "cantact", "~ C V V S6 O ", "V "],
    ["canable", "canable", "~ C V S6 O ", "V "],
    ["canable2", "canable2", "~ C V S6 O ", "V "],
    ["nakakiyo", "nakakiyo", "~ C V N S6 O F ", "F "],
    ["elmue", "elmue", "~ C V V S6 V S6 M0 O ", "V "],
    ["elmue-old", "elmue", "~ C V V S6 V S6 M0 O ", "V "],
    ["weact", "weact", "~ C V V S6 V S6 M0 O ", "V "],
    ["generic", "generic", "~ C V V V S6 V S6 O ", "V "],
  ]) {
    it(`detects ${firmware}, probes it, and carries frames both ways`, async () => {
      const rig = await connect(firmware);
      rig.connection.identity.dialect.should.equal(dialect);
      rig.setUp.should.equal(setUp);
      await rig.clock.advance(1000);
      rig.written().should.equal(probe);

      const frames = ["123#0102", "18FEF100#", "2A1#R4", "00000001#R2"];
      for (const text of frames) await rig.send(text);
      await rig.putOnBus(...frames);
      await rig.command("set-bitrate", { bitrate: 250_000 });
      await rig.clock.advance(5000);
      rig.onBus.should.eql(frames);
      rig.received.should.eql(frames);
      rig.peer.device.should.containDeep({ mode: "normal", settings: { bitrate: 250_000 } });
      rig.states.should.eql(["connecting", "connected"]);
    });
  }

  for (const firmware of ["canable2", "nakakiyo", "elmue", "elmue-old", "weact"]) {
    it(`carries CAN FD on ${firmware}, also after its channel was reopened`, async () => {
      const rig = await connect(firmware, { can: [{ dataBitrate: 5e6 }] });
      await rig.command("open");
      rig.peer.device.dataBitrate.should.equal(5e6);
      const frames = [`123##1${"C3".repeat(64)}`, `18FEF100##0${"01".repeat(12)}`];
      for (const text of frames) await rig.send(text);
      await rig.putOnBus(...frames);
      [rig.onBus, rig.received].should.eql([frames, frames]);
    });
  }

  for (const firmware of ["pcan-rs-232", "nakakiyo", "elmue", "elmue-old", "weact"]) {
    it(`only listens on ${firmware}`, async () => {
      const rig = await connect(firmware, { can: [{ listenOnly: true }] });
      rig.peer.device.mode.should.equal("listen-only");
      await rig.putOnBus("123#01");
      rig.received.should.eql(["123#01"]);
    });
  }

  it("finds out whether a WeAct acknowledges", async () => {
    const V = "WeAct Studio V1.0.0.5_f655d0fb\r";
    (await (await connect({ V })).outcome("123#")).should.equal("sent");
    (await (await connect({ V, t: BEL, "*": "\r" })).outcome("123#")).should.equal("REFUSED");
  });

  it("works with a compatible adapter that lacks N, X and F", async () => {
    const rig = await connect({ ...PCAN, N: "", X: BEL, F: BEL });
    await rig.clock.advance(2000);
    rig.written().should.equal("V V ");
    rig.states.should.eql(["connecting", "connected"]);
  });

  it("is not misled by frames around the answers, and delivers them", async () => {
    const rig = await connect({ ...PCAN, C: "DE\rt1000\r\r", V: "t1010\rV1013\rt1020\r", O: "\rt1030\r" });
    rig.connection.identity.dialect.should.equal("lawicel");
    rig.received.should.eql(["100#", "101#", "102#", "103#"]);
  });

  it("opens no channel when none is set up", async () => {
    const rig = await connect(PCAN, { can: [] });
    rig.setUp.should.equal("~ C V N ");
    (await rig.command("get-serial-number")).should.eql({ serialNumber: "A123" });
    await failure(rig.command("open"), "UNSUPPORTED", /No CAN channel/);
  });

  describe("without an answer", () => {
    it("works with python-can or slcand at the far end", async () => {
      const rig = await connect({ V: ["C\rS6\r\rO\rO\rt1000\r", "C\rs031C\rF\rL\r", ""] });
      rig.connection.identity.should.containDeep({ dialect: "cantact", silent: true });
      await rig.say("C\rS6\r\rO\rO\rt1010\r");
      await rig.send("123#01");
      rig.written().should.equal("t123101 ");
      await rig.clock.advance(20_000);
      rig.received.should.eql(["100#", "101#"]);
      rig.connection.counters.should.eql({ reconnects: 0, malformed: 0, discarded: 0, dropped: 0 });
      rig.warnings.should.have.length(1);
      rig.warnings[0].should.match(/Nothing answers/);
    });

    it("sets up an adapter that is switched on later", async () => {
      const rig = await connect({});
      rig.peer.answers = PCAN;
      await rig.clock.advance(1500);
      rig.written().should.equal("V ~ C V N X1 S6 O F ");
      rig.connection.identity.dialect.should.equal("lawicel");
    });

    it("stays down once an adapter has answered before", async () => {
      const rig = await connect(PCAN);
      rig.peer.answers = {};
      await rig.clock.advance(30_000);
      rig.states.should.eql(["connecting", "connected", "disconnected"]);
      rig.connection.lastError.message.should.match(/does not answer V/);
    });

    it("blames the baud rate for garbage", async () => {
      const rig = start("pcan-rs-232");
      rig.peer.faults.wrongBaudRate = true;
      (await refusal(rig, /check the baud rate/)).should.equal("PROTOCOL_ERROR");
      await refusal(start({ V: Array.from({ length: 50 }, (_, i) => `$GPGGA,${i}\r\n`) }), /not SLCAN/);
    });
  });

  describe("with a pinned dialect", () => {
    it("asks a CANtact nothing", async () => {
      const rig = await connect("cantact", { options: { dialect: "cantact" }, can: [{ bitrate: 750_000 }] });
      await rig.clock.advance(3000);
      (rig.setUp + rig.written()).should.equal("~ C S7 O ");
      rig.warnings.should.eql([]);
    });

    it("takes silence for a fault", async () => {
      (await refusal(start({}, { options: { dialect: "lawicel" } }), /does not answer/)).should.equal("TIMEOUT");
    });

    it("sends no X to firmware that answers like another", async () => {
      const rig = await connect("weact", { options: { dialect: "lawicel" } });
      rig.setUp.should.not.containEql("X");
      rig.warnings.should.have.length(1);
      rig.warnings[0].should.match(/answers like a WeAct/);
    });

    it("refuses impossible settings before a port is opened", async () => {
      const config = { path: "COM3", options: { dialect: "canable" }, can: [{ listenOnly: true }] };
      await failure(() => createConnection(config), "UNSUPPORTED", /listen-only/);
    });
  });

  describe("and the EEPROM", () => {
    it("is written once per adapter, however often the link returns", async () => {
      const rig = await connect("pcan-rs-232", { options: { timestamps: "on" } });
      for (let i = 0; i < 3; i++) await rig.reconnect();
      rig.peer.persistentWrites.should.equal(2);
      rig.peer.eeprom.should.containDeep({ autoSend: true, timestamps: 1 });
      rig.peer.serialNumber = "B456";
      rig.peer.powerCycle();
      await rig.reconnect();
      rig.peer.persistentWrites.should.equal(4);
    });

    it("is written once in a set-up that keeps failing", async () => {
      const rig = start({ ...PCAN, O: BEL }, { options: { timestamps: "off" } });
      await rig.clock.advance(20_000);
      rig
        .written()
        .match(/[XZ]\d/g)
        .should.eql(["X1", "Z0"]);
    });

    it("is not written again after a lost answer, and the user is told", async () => {
      const rig = await connect({ ...PCAN, X: "" });
      await rig.reconnect();
      rig.written().should.not.containEql("X");
      rig.warnings[0].should.match(/never confirmed X1.*set-auto-send/);
    });

    it("is left alone on request", async () => {
      (await connect("pcan-rs-232", { options: { autoSend: "leave" } })).peer.persistentWrites.should.equal(0);
    });

    it("is not where Nakakiyo's firmware keeps timestamps, so they are set on every link", async () => {
      const rig = await connect("nakakiyo", { options: { timestamps: "on" } });
      await rig.reconnect();
      rig.written().should.containEql("Z1");
    });

    it("says so when the adapter has no timestamps", async () => {
      const rig = await connect("canable", { options: { timestamps: "on" } });
      rig.setUp.should.not.containEql("Z");
      rig.warnings.should.have.length(1);
      rig.warnings[0].should.match(/no timestamps/);
    });
  });

  it("simulates an adapter that suits the settings", async () => {
    for (const [config, dialect, frame] of [
      [{}, "lawicel", "123#01"],
      [{ can: [{ dataBitrate: 2e6 }] }, "nakakiyo", "123##101"],
      [{ options: { dialect: "weact" } }, "weact", "123#01"],
    ]) {
      const connection = createConnection({ transport: "simulated", bus: "slcan-suited", ...config });
      const warnings = [];
      connection.log.on(({ level, text }) => level === "warn" && warnings.push(text));
      connection.open();
      try {
        await connection.channel().send(parseFrameText(frame));
        [connection.identity.dialect, warnings].should.eql([dialect, []]);
      } finally {
        await connection.dispose();
        await settle();
      }
    }
  });
});
