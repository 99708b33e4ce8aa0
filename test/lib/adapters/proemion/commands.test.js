const { proemion } = require("#lib/adapters/proemion/index");
const { failure } = require("#support/events");
const { useRigs } = require("./rig");

const ON = { enabled: true, extended: false };
const ID = Buffer.from("Emulated gateway").toString("hex").toUpperCase().match(/../g).join(" ");
const SERVER_OBJECT = { object: 2, canId: 0x18ff0001, extended: true, data: [0x43, 0x0d], cycleMs: 50 };
const OUTPUT = { canOutput: true, transmitFeedback: true, serverFeedback: false, rs232: false };

/** [command, arguments, request, reply, result], with the bytes written out from the manual's layouts. */
// prettier-ignore
const EXCHANGES = [
  ["read-device-id", {}, "40", `40 ${ID}`, { deviceId: "Emulated gateway" }],
  ["read-versions", {}, "41", "41 01 00 02 0D 01 04", { hardware: "1.0", firmware: "2.13", bootloader: "1.4" }],
  ["read-error-status", { channel: 1 }, "D0 01 42", "D0 01 42 00 00", { busState: "active", busOff: false, lastError: "none" }],
  ["read-interface-version", { module: 128 }, "D0 80 44", undefined, { version: "Emulated module 1.0" }],
  ["read-bus-load", {}, "47", "47 00 00", { framesPerSecond: 0 }],
  ["delay-next-command", { delayMs: 3000 }, "49 01 2C", "49 01 2C", { delayMs: 3000 }],
  ["read-receive-id", { object: 1 }, "50 01", "50 01 07 00 00 00 00", { object: 1, enabled: true, extended: true, canId: 0 }],
  ["set-receive-id", { object: 2, canId: "123" }, "51 02 01 01 23", "51 02 01 01 23", { ...ON, object: 2, canId: 0x123 }],
  ["set-receive-id", { enabled: false }, "51 00 00", "51 00 00 00 00", { enabled: false }],
  ["read-receive-mask", {}, "52 00", "52 00 01 00 00", { ...ON, mask: 0 }],
  ["set-receive-mask", { mask: 0x1fffff00, changeExtended: true }, "53 00 05 1F FF FF 00", "53 00 05 1F FF FF 00", { ...ON, mask: 0x1fffff00 }],
  ["read-bitrate", {}, "56", "56 05", { bitrate: 500_000 }],
  ["set-bitrate", { bitrate: 100_000 }, "57 FE", "57 FE", { bitrate: 100_000 }],
  ["set-bit-timing", { bitrate: 83_333, btr0: "05", btr1: "1C" }, "57 FF 05 1C 00 00", "57 FF 05 1C 00 00", { bitrate: 83_333 }],
  ["reset-can-controller", {}, "58", "42 00 00", {}],
  ["detect-bitrate", {}, "59", "59 FF 00 00 00 00", { detected: false, bitrate: 500_000 }],
  ["read-passive-mode", {}, "5A", "5A 00", { passive: false }],
  ["set-passive-mode", { passive: true }, "5B 01", "5B 01", { passive: true }],
  ["read-receive-cycle-time", { object: 15 }, "5C 0F", "5C 0F 00", { object: 15, cycleMs: 0 }],
  ["set-receive-cycle-time", { cycleMs: 250 }, "5D 00 19", "5D 00 19", { cycleMs: 250 }],
  ["read-output-settings", {}, "60", "60 03", OUTPUT],
  ["set-output-settings", { rs232: true, canOutput: false }, "61 0A", "61 0A", { ...OUTPUT, rs232: true, canOutput: false }],
  ["read-server-switches", {}, "80", "80 00", { enabled: [] }],
  ["set-server-switches", { enabled: "1,8" }, "81 81", "81 81", { enabled: [1, 8] }],
  ["read-server-object", { object: 8 }, "82 08", "82 08 00 00 00 01 00 00", { object: 8, canId: 0, data: [0] }],
  ["set-server-object", SERVER_OBJECT, "83 02 01 18 FF 00 01 02 43 0D 05", "83 02 01 18 FF 00 01 02 43 0D 05", SERVER_OBJECT],
  ["read-transmit-id", {}, "84 00", "84 00 01 00 00", { ...ON, canId: 0 }],
  ["set-transmit-id", { object: 7, canId: 1, extended: true }, "85 07 07 00 00 00 01", "85 07 07 00 00 00 01", { canId: 1 }],
  ["read-transmit-mask", {}, "86 00", "86 00 01 00 00", { ...ON, mask: 0 }],
  ["set-transmit-mask", { mask: "7F0" }, "87 00 01 07 F0", "87 00 01 07 F0", { mask: 0x7f0 }],
  ["read-transmit-cycle-time", {}, "88 00", "88 00 01 00 00", { cycleMs: 0 }],
  ["set-transmit-cycle-time", { cycleMs: 100 }, "89 00 01 00 0A", "89 00 01 00 0A", { cycleMs: 100 }],
  ["read-timestamp-settings", {}, "A0", "A0 00", { mode: "off", feedback: false }],
  ["set-timestamp-settings", { mode: "relative", feedback: true }, "A1 13", "A1 13", { mode: "relative", feedback: true }],
  ["set-transmit-delay", { delay: 258 }, "A2 01 02", "A2 01 02", { delay: 258 }],
  ["set-ip-block-wait-time", { waitMs: 50 }, "A3 05", "A3 05", { waitMs: 50 }],
  ["set-calculation-interval", { intervalMs: 500 }, "A4 01 F4", "A4 01 F4", { intervalMs: 500 }],
  ["read-object", { index: "1008", dataType: "VISIBLE_STRING" }, "A5 00 08 10 00", `A5 40 08 10 00 ${ID}`, { value: "Emulated gateway" }],
  ["write-object", { index: "1017", dataType: "INTEGER16", value: -1000 }, "A5 01 17 10 00 18 FC", "A5 41 17 10 00", {}],
  ["reset-device", {}, "C0", `40 ${ID}`, { deviceId: "Emulated gateway" }],
  ["read-analog-input", {}, "C2 00", "C2 00 9D", { input: "supply", millivolts: 24_012 }],
  ["read-analog-input", { input: "input-1" }, "C2 03", "C2 03 00 00 20 40 00 00 00 00", { millivolts: 2500 }],
  ["read-digital-channel", {}, "C4 00", "C4 00 00", { digitalChannel: 0, on: false }],
  ["set-digital-channel", { on: true }, "C5 00 01", "C5 00 01", { on: true }],
];

describe("Proemion commands", () => {
  const { connect } = useRigs();

  for (const [name, args, request, reply, result] of EXCHANGES) {
    it(`${name} sends ${request}`, async () => {
      const rig = await connect();
      const answer = await rig.command(name, args);
      Object.fromEntries(Object.keys(result).map((key) => [key, answer[key]])).should.eql(result);
      Object.keys(proemion.commands.find((row) => row.name === name).result).should.containDeep(Object.keys(answer));
      rig.written().should.containEql(request);
      if (reply) rig.replies().should.containEql(reply);
      await rig.clock.advance(10_000);
      rig.connection.counters.should.eql({ reconnects: 0, malformed: 0, discarded: 0, dropped: 0 });
    });
  }

  it("leave out no code of the manual", () => {
    const manual =
      "00 01 02 03 04 05 06 07 08 09 20 21 22 23 24 25 26 27 28 29 2A 2B 40 41 42 43 44 47 48 49 50 51 52 53 56 57 58 " +
      "59 5A 5B 5C 5D 60 61 80 81 82 83 84 85 86 87 88 89 A0 A1 A2 A3 A4 A5 C0 C2 C4 C5 C6 C7";
    // Frames, feedback, notices and the lock: driver.test.js has the bytes of each.
    const byDriver = "00 01 02 03 04 05 06 07 08 20 21 22 23 24 25 26 27 28 29 2A 2B 43 48 C6 C7".split(" ");
    const rows = proemion.commands.map(({ code }) => code.slice(2));
    [...new Set([...rows, ...byDriver])].sort().should.eql(manual.split(" "));
    const tested = [...EXCHANGES.map(([name]) => name), "write-rs232"];
    proemion.commands.filter(({ name }) => !tested.includes(name)).should.eql([]);
  });

  it("send nothing for a value that does not fit", async () => {
    const rig = await connect();
    await failure(rig.command("set-receive-id", { canId: "800" }), "INVALID_INPUT", /11 bits/);
    await failure(rig.command("set-receive-cycle-time", { cycleMs: 15 }), "INVALID_INPUT", /multiple of 10/);
    await failure(rig.command("write-object", { index: 1, dataType: "UNSIGNED8", value: 256 }), "INVALID_INPUT");
    await failure(rig.command("write-object", { index: 1 }), "INVALID_INPUT", /value or data/);
    await failure(rig.command("set-ip-block-wait-time", { waitMs: 900 }), "INVALID_INPUT", /timeoutMs/);
    await failure(rig.command("set-bitrate", { channel: 1, bitrate: 10_000 }), "UNSUPPORTED", /not set up/);
    rig.written().should.eql([]);
  });

  it("never undo a configured listen-only", async () => {
    const rig = await connect({}, { can: [{ listenOnly: true }] });
    await failure(rig.command("set-passive-mode", { passive: false }), "UNSUPPORTED", /listen-only/);
    await failure(rig.command("reset-device"), "UNSUPPORTED", /listen-only/);
    await failure(rig.command("set-server-switches", { enabled: [1] }), "UNSUPPORTED", /listen-only/);
    rig.written().should.eql([]);
  });

  it("keep a changed rate and mode across a restart, and store the rate once", async () => {
    const rig = await connect();
    await rig.command("set-bitrate", { bitrate: 125_000 });
    await rig.command("set-bitrate", { bitrate: 125_000 });
    await rig.command("set-passive-mode", { passive: true });
    rig.gateway.powerCycle();
    await rig.reconnect();
    rig.connection.channel().settings.should.eql({ bitrate: 125_000, listenOnly: true });
    rig.gateway.device.controllers[0].should.have.properties({ bitrate: 125_000, passive: 1 });
    rig.gateway.persistentWrites.should.equal(1);
  });

  it("detect the bit rate, and refuse frames meanwhile", async () => {
    const rig = await connect();
    rig.busRate = 50_000;
    const result = rig.connection.command("detect-bitrate");
    await rig.clock.advance(3000);
    await failure(rig.send("123#"), "REFUSED", /detects/);
    await rig.putOnBus("001#");
    (await rig.clock.run(result)).should.eql({ detected: true, bitrate: 50_000 });
    await rig.send("123#");
    rig.onBus.should.eql(["123#"]);
  });

  it("pass RS-232 data both ways, once the port is on", async () => {
    const rig = await connect();
    const port = [];
    rig.gateway.rs232.on((data) => port.push(...data));
    await failure(rig.command("write-rs232", { data: [1] }), "REFUSED", /set-output-settings/);
    await rig.command("set-output-settings", { rs232: true });
    await rig.command("write-rs232", { data: [0x43, 0x0d] });
    rig.gateway.receiveRs232(Uint8Array.of(7));
    await rig.clock.advance(0);
    rig.written().at(-1).should.equal("09 43 0D");
    [port, rig.notices].should.eql([[0x43, 0x0d], [{ name: "rs232-data", data: [7] }]]);
  });

  it("filter received frames, and run the transmit server", async () => {
    const rig = await connect();
    await rig.command("set-receive-id", { canId: "120" });
    await rig.command("set-receive-mask", { mask: "7F0" });
    for (const text of ["123#", "133#"]) await rig.putOnBus(text);
    rig.frames.map(({ id }) => id).should.eql([0x123]);
    await rig.command("set-server-object", { canId: "321", data: [9], cycleMs: 100 });
    await rig.command("set-server-switches", { enabled: [1] });
    await rig.clock.advance(250);
    rig.onBus.should.eql(["321#09", "321#09"]);
  });

  for (const repliesAfterDelay of [false, true]) {
    it(`keep the link through a long delay that is answered ${repliesAfterDelay ? "last" : "first"}`, async () => {
      const rig = await connect({ repliesAfterDelay });
      await rig.command("delay-next-command", { delayMs: 20_000 });
      await rig.send("123#");
      [rig.clock.now() >= 20_000, rig.onBus, rig.connection.counters.reconnects].should.eql([true, ["123#"], 0]);
    });
  }

  it("use the short layout of a transmit cycle time on a gateway that has it", async () => {
    const rig = await connect({ shortTransmitCycle: true });
    (await rig.command("set-transmit-cycle-time", { cycleMs: 100 })).should.eql({ object: 0, cycleMs: 100 });
    rig.written().should.eql(["88 00", "89 00 0A"]);
  });

  it("take the one mask of a CANview RS232, and name an object that the gateway refuses", async () => {
    const rig = await connect({ model: "canview-rs232" });
    (await rig.command("read-receive-mask", { object: 3 })).object.should.equal(0);
    await failure((await connect()).command("read-object", { index: "2000" }), "REFUSED", /2000:00/);
  });

  it("tell a lacking command from a lost reply, and keep the link", async () => {
    const rig = await connect({ model: "canview-usb" });
    await failure(rig.command("read-bus-load"), "UNSUPPORTED", /0x47/);
    rig.gateway.faults.dropMessages.push(0x41);
    await failure(rig.command("read-versions"), "TIMEOUT", /0x41/);
    await rig.clock.advance(5000);
    rig.connection.counters.reconnects.should.equal(0);
  });
});
