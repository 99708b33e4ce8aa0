const { slcan } = require("#lib/adapters/slcan/index");
const { failure } = require("#support/events");
const { BEL, PCAN, useRigs } = require("./rig");

const channel = (changes) => ({ open: true, listenOnly: false, bitrate: 500_000, ...changes });
const closed = (line) => `C ${line} S6 O `;

/** Name, arguments, what is written, and the result. The lines are the manual's examples. */
const EXAMPLES = [
  ["open", {}, "C S6 O F ", channel()],
  ["open-listen-only", {}, "C S6 L F ", channel({ listenOnly: true })],
  ["close", {}, "C S6 ", channel({ open: false })],
  ["set-bitrate", { bitrate: 125_000 }, "C S4 O F ", channel({ bitrate: 125_000 })],
  ["set-bit-timing", { btr0: "03", btr1: "1C" }, "C s031C O F ", channel({ bitrate: 125_000 })],
  ["get-version", {}, "V ", { version: "V1013", hardware: "1.0", software: "1.3" }],
  ["get-serial-number", {}, "N ", { serialNumber: "A123" }],
  ["set-acceptance-code", { code: "6000" }, closed("M00006000"), { code: "00006000" }],
  ["set-acceptance-mask", { mask: 0xffffffff }, closed("mFFFFFFFF"), { mask: "FFFFFFFF" }],
  ["set-filter-mode", { mode: "dual" }, closed("W0"), { mode: "dual" }],
  ["set-filter-mode", { mode: "single" }, closed("W1"), { mode: "single" }],
  ["set-auto-send", { enabled: false }, closed("X0"), { enabled: false }],
  ["set-timestamps", { enabled: true }, closed("Z1"), { enabled: true }],
  ["set-autostart", { mode: "off" }, "Q0 ", { mode: "off" }],
  ["set-autostart", { mode: "normal" }, "Q1 ", { mode: "normal" }],
  ["set-autostart", { mode: "listen-only" }, "Q2 ", { mode: "listen-only" }],
  ["set-uart-rate", { baudRate: 57_600 }, closed("U2"), { baudRate: 57_600 }],
  ["set-uart-rate", { baudRate: 2400 }, closed("U6"), { baudRate: 2400 }],
  ["save-settings", {}, closed("e0"), {}],
  ["factory-defaults", {}, closed("e1"), {}],
  ["erase-eeprom", {}, closed("e2"), {}],
];

describe("SLCAN commands", () => {
  const { connect } = useRigs();

  it("cover every letter of the manual but those of frames, which the channel sends", () => {
    const letters = new Set(slcan.commands.map(({ code }) => code[0]));
    [..."CNFVLOAPMmXQsSWZUTRtre"].filter((letter) => !letters.has(letter)).should.eql([..."TRtr"]);
  });

  it("guard what can cut the adapter off", () => {
    slcan.commands.flatMap(({ code, guarded }) => (guarded ? [code] : [])).should.eql(["U", "e1", "e2"]);
  });

  for (const [name, args, written, result] of EXAMPLES) {
    it(`${name} writes ${written}`, async () => {
      const row = slcan.commands.find((command) => command.name === name);
      const rig = await connect(PCAN);
      (await rig.command(name, args)).should.eql(result);
      rig.written().should.equal(written);
      Object.keys(row.result).should.containDeep(Object.keys(result));

      const emulated = await connect("pcan-rs-232", { options: { autoSend: "leave" } });
      (await emulated.command(name, args)).should.eql(result);
      emulated.peer.persistentWrites.should.equal(row.persistent ? 1 : 0);
    });
  }

  it("name the status flags", async () => {
    const rig = await connect({ ...PCAN, F: ["F00\r", "F21\r"] });
    (await rig.command("get-status")).should.eql({
      flags: 0x21,
      busState: "passive",
      receiveQueueFull: true,
      transmitQueueFull: false,
      errorWarning: false,
      dataOverrun: false,
      errorPassive: true,
      arbitrationLost: false,
      busError: false,
    });
  });

  it("poll a CAN232, and pass on a PCAN-RS-232's refusal", async () => {
    const pcan = await connect(PCAN);
    for (const name of ["poll-frame", "poll-all-frames"]) await failure(pcan.command(name), "REFUSED", /auto-send/);

    const rig = await connect("lawicel", { options: { autoSend: "leave" } });
    await rig.putOnBus("001#", "002#", "003#");
    (await rig.command("poll-frame")).should.eql({ frames: 1 });
    (await rig.command("poll-all-frames")).should.eql({ frames: 2 });
    (await rig.command("poll-frame")).should.eql({ frames: 0 });
    rig.received.should.eql(["001#", "002#", "003#"]);
    rig.connection.counters.malformed.should.equal(0);
  });

  for (const firmware of ["cantact", "canable2", "elmue", "weact"]) {
    it(`send ${firmware} no letter that means something else to it`, async () => {
      const rig = await connect(firmware);
      const lawicelOnly = EXAMPLES.filter(([name]) => !/^(open|close|set-bitrate|get-version)/.test(name));
      for (const [name, args] of [...lawicelOnly, ["get-status"], ["poll-frame"], ["poll-all-frames"]]) {
        await failure(rig.command(name, args), "UNSUPPORTED");
      }
      rig.written().should.equal("");
    });
  }

  it("send nothing for impossible rates", async () => {
    const rig = await connect(PCAN);
    await failure(rig.command("set-bit-timing", { btr0: 0, btr1: 0 }), "INVALID_INPUT", /1 Mbit/);
    await failure(rig.command("set-bitrate", { bitrate: 1000 }), "UNSUPPORTED");
    await failure(rig.command("set-data-bitrate", { dataBitrate: 2e6 }), "UNSUPPORTED", /no CAN FD/);
    rig.written().should.equal("");
  });

  it("turn CAN FD on", async () => {
    const rig = await connect("elmue", { can: [{ bitrate: 1e6 }] });
    await failure(rig.command("set-data-bitrate", { dataBitrate: 500_000 }), "INVALID_INPUT", /below/);
    (await rig.command("set-data-bitrate", { dataBitrate: 8e6 })).dataBitrate.should.equal(8e6);
    await rig.send("123##1AA");
    rig.written().should.equal("C S8 Y8 M0 O b1231AA ");
  });

  it("keep a changed mode and rate over a reconnect", async () => {
    const rig = await connect(PCAN);
    await rig.command("set-bit-timing", { btr0: 3, btr1: 0x1c });
    await rig.command("open-listen-only");
    rig.channel.settings.should.eql({ bitrate: 125_000, listenOnly: true });
    await failure(rig.send("123#"), "UNSUPPORTED", /listen-only/);
    rig.written();
    await rig.reconnect();
    rig.written().should.equal("~ C V N s031C L F ");
    await rig.command("open");
    await rig.send("123#");
  });

  it("keep a closed channel closed, without taking it for a restart", async () => {
    const rig = await connect("pcan-rs-232");
    await rig.command("close");
    await rig.clock.advance(3000);
    await rig.reconnect();
    await rig.command("set-filter-mode", { mode: "single" });
    await failure(rig.send("123#"), "REFUSED", /run the open command/);
    await failure(rig.command("get-status"), "REFUSED", /must be open/);
    [rig.peer.device.mode, rig.channel.busState, rig.connection.counters.reconnects].should.eql([
      "closed",
      "unknown",
      1,
    ]);
  });

  it("never leave listen-only when the settings ask for it", async () => {
    const rig = await connect(PCAN, { can: [{ listenOnly: true }] });
    await failure(rig.command("open"), "UNSUPPORTED", /settings say listen-only/);
    await failure(rig.command("set-autostart", { mode: "normal" }), "UNSUPPORTED");
    await rig.command("set-timestamps", { enabled: true });
    rig.written().should.equal("C Z1 S6 L ");
  });

  it("put the channel back after a refusal", async () => {
    const rig = await connect({ ...PCAN, W: BEL, s: BEL });
    await failure(rig.command("set-filter-mode", { mode: "dual" }), "REFUSED", /W0/);
    await failure(rig.command("set-bitrate", { bitrate: 83_333 }), "UNSUPPORTED");
    rig.written().should.equal("C W0 S6 O C s451C S6 O ");
    rig.channel.settings.bitrate.should.equal(500_000);
  });

  it("put the channel back whichever answer is lost", async () => {
    for (const lost of ["C", "W1", "S6", "O"]) {
      const rig = await connect("pcan-rs-232");
      const off = rig.peer.heard.on((bytes) => {
        if (Buffer.from(bytes).toString() !== `${lost}\r`) return;
        rig.peer.faults.dropReplies = 1;
        off();
      });
      const command = rig.command("set-filter-mode", { mode: "single" });
      await (["C", "W1"].includes(lost) ? failure(command, "TIMEOUT") : command);
      await rig.send("123#");
      rig.states.should.eql(["connecting", "connected"]);
    }
  });

  it("hold frames, in order, while the channel is closed", async () => {
    const rig = await connect({ ...PCAN, W: "" });
    const command = rig.connection.command("set-filter-mode", { mode: "dual" });
    await rig.clock.advance(1);
    const outcomes = Promise.all([1, 2, 3, 4, 5, 6].map((id) => rig.outcome(`00${id}#`)));
    await rig.clock.advance(10);
    await rig.say("\r");
    await rig.clock.run(Promise.all([command, outcomes]));
    rig.written().should.equal("C W0 S6 O t0010 t0020 t0030 t0040 t0050 t0060 ");
  });

  it("report a new UART rate as set, and then the link as lost", async () => {
    const rig = await connect({ ...PCAN, S6: ["\r", ""], C: ["\r", "\r", ""], V: ["V1013\r", ""] });
    (await rig.command("set-uart-rate", { baudRate: 115_200 })).should.eql({ baudRate: 115_200 });
    rig.connection.state.should.equal("disconnected");
  });

  it("have auto-send turned on again after factory defaults", async () => {
    const rig = await connect("pcan-rs-232");
    await rig.command("factory-defaults");
    rig.peer.powerCycle();
    await rig.clock.advance(2000);
    await rig.putOnBus("123#");
    rig.received.should.eql(["123#"]);
  });
});
