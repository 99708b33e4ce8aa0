const { machEth } = require("#lib/adapters/mach-eth/index");
const { failure } = require("#support/events");
const { bytes, packet, useRigs } = require("./rig");

const CONFIG = { can: [{ bitrate: 250000 }, { bitrate: 125000 }], lin: { mode: "master", bitrate: 9600 } };
const ADDRESS = { address: "10.2.3.4", prefixLength: 16 };
const FACTORY = { address: "192.168.1.100", prefixLength: 24, port: 8000, macAddress: "A7:19:6E:C2:A5:FC" };
const LIN = {
  mode: "master",
  bitrate: 9600,
  checksum: "enhanced",
  automaticLength: true,
  autostart: false,
  txEcho: true,
};
const DEFAULT_CAN = { bitrate: 500000, dataBitrate: 2e6, samplePoint: 80, dataSamplePoint: 80, listenOnly: false };

/** Each story's steps run in order: command, arguments, its message's id and data, those of the answer, and the result. */
const STORIES = {
  identity: [
    ["read-serial-number", {}, "11", "11 00010203", { serialNumber: "03020100" }],
    ["read-hardware-info", {}, "12", "12 020003000400", { hardware: "000400030002" }],
    ["read-software-info", {}, "13", "13 0A 01", { version: "1.10" }],
    ["read-mac-address", {}, "1B", "1B A7196EC2A5FC", { macAddress: FACTORY.macAddress }],
  ],
  Ethernet: [
    ["write-ip-address", ADDRESS, "18 0A020304 10", "18"],
    ["read-ip-address", {}, "17", "17 0A020304 10", ADDRESS],
    ["write-port", { port: 0xc001 }, "1A 01C0", "1A"],
    ["read-port", {}, "19", "19 01C0", { port: 0xc001 }],
    ["write-default-gateway", { gateway: "10.2.0.254" }, "1D 0A0200FE", "1D"],
    ["read-default-gateway", {}, "1C", "1C 0A0200FE", { gateway: "10.2.0.254" }],
    ["write-ethernet-configuration", { ...ADDRESS, port: 258 }, "16 0A020304 10 0201", "16"],
    ["read-ethernet-configuration", {}, "15", "15 0A020304 10 0201 A7196EC2A5FC", { ...ADDRESS, port: 258 }],
    ["reset-ethernet-configuration", {}, "14", "14"],
    ["read-ethernet-configuration", {}, "15", "15 C0A80164 18 401F A7196EC2A5FC", FACTORY],
    ["read-default-gateway", {}, "1C", "1C 00000000", { gateway: "0.0.0.0" }],
  ],
  DHCP: [
    ["write-dhcp", { enabled: true }, "1E 02", "1E"],
    ["read-dhcp", {}, "1E 00", "1E 01", { enabled: true }],
    ["write-dhcp", { enabled: false }, "1E 01", "1E"],
    ["read-dhcp", {}, "1E 00", "1E 00", { enabled: false }],
  ],
  "input and output": [
    ["write-digital-output", { on: true }, "E0 01", "E0"],
    ["write-digital-output", { on: false }, "E0 00", "E0"],
    ["read-analog-input", {}, "E1", "E1 C409", { millivolts: 2500 }],
  ],
  restart: [["restart", {}, "FD"]],
  "the system bootloader": [["restart-to-bootloader", { bootloader: "system" }, "FE 00"]],
  "the web bootloader": [["restart-to-bootloader", { bootloader: "web" }, "FE 01"]],
  "CAN configuration": [
    ["read-can-timestamp", { channel: 1 }, "69 01", "69 01 0000000000000000", { microseconds: 0 }],
    [
      "write-can-configuration",
      {
        channel: 1,
        bitrate: 1e6,
        samplePoint: 75,
        dataBitrate: 8e6,
        dataSamplePoint: 70,
        listenOnly: true,
        save: true,
      },
      "60 81 56 03 07 32 04",
      "60 01",
      { bitrate: 1e6, samplePoint: 75, dataBitrate: 8e6, dataSamplePoint: 70, listenOnly: true },
    ],
    [
      "write-can-timing",
      { channel: 1, prescaler: 10, segment1: 139, segment2: 20, jumpWidth: 5, fd: true, listenOnly: false },
      "61 01 40 8A 13 09 04 1E 07 00",
      "61 01",
    ],
    [
      "read-can-configuration",
      { channel: 1 },
      "62 01",
      "62 01 4F 0F 04 8A 13 09 F0 0F 1E 07 00 03",
      { bitrate: 50000, samplePoint: 87.5, dataBitrate: 2e6, dataSamplePoint: 80, txEcho: true, rxEcho: true },
    ],
    ["load-can-configuration", { channel: 1 }, "64 01", "64 01", { bitrate: 1e6, listenOnly: true }],
    ["load-default-can-configuration", { channel: 1 }, "65 01", "65 01", DEFAULT_CAN],
    ["save-can-configuration", { channel: 1 }, "63 01", "63 01"],
    ["load-can-configuration", { channel: 1 }, "64 01", "64 01", DEFAULT_CAN],
  ],
  "CAN channels": [
    ["write-can-echo", { channel: 1, txEcho: false }, "66 01 01", "66 01"],
    ["write-can-echo", { rxEcho: false }, "66 00 02", "66 00"],
    ["stop-can-channel", { channel: 1 }, "68 01", "68 01"],
    ["start-can-channel", { channel: 1 }, "67 01", "67 01"],
  ],
  "LIN configuration": [
    ["read-lin-configuration", {}, "21", "21 E5", LIN],
    ["write-lin-configuration", { autostart: true }, "20 F5", "20", { ...LIN, autostart: true }],
    ["write-lin-configuration", { bitrate: 10417 }, "20 F7", "20", { bitrate: 10417, autostart: true }],
    ["save-lin-configuration", {}, "22", "22"],
    ["load-default-lin-configuration", {}, "24", "24", { ...LIN, bitrate: 19200 }],
    ["load-lin-configuration", {}, "23", "23", { ...LIN, bitrate: 10417, autostart: true }],
  ],
  "the LIN channel": [
    ["write-lin-echo", { txEcho: false }, "32 01", "32"],
    ["write-lin-echo", { rxEcho: false }, "32 02", "32"],
    ["stop-lin", {}, "31", "31"],
    ["start-lin", {}, "30", "30"],
  ],
  "CAN diagnostics": [
    [
      "write-can-diagnostic-rx-configuration",
      { channel: 1, canId: "18DAF110", addressing: "mixed", flowControlDelayMs: 900 },
      "70 01 10F1DA18 05 8403",
      "70 01",
    ],
    [
      "write-can-diagnostic-tx-configuration",
      { channel: 1, canId: "18DA10F1", addressing: "mixed", addressExtension: "5A", padding: true, paddingByte: "AA" },
      "71 01 F110DA18 45 5A AA",
      "71 01",
    ],
    ["write-can-diagnostic-rx-state", { channel: 1, enabled: true, p2Ms: 32767 }, "72 01 01 FF7F", "72 01"],
    ["send-can-diagnostic-request", { channel: 1, data: [0x3e, 0x80], awaitResponse: false }, "73 01 00 3E80", "73 01"],
    ["write-can-diagnostic-rx-state", { channel: 1, enabled: false }, "72 01 00 0000", "72 01"],
  ],
  "LIN diagnostics": [
    ["write-lin-configuration", { bitrate: 19200 }, "20 E6", "20"],
    ["write-lin-diagnostic-timing", { stMinMs: 5, p2Ms: 300 }, "45 0500 2C01", "45"],
    ["send-lin-diagnostic-request", { nad: "7F", data: [0x3e, 0] }, "46 7F 3E00", "47 14 7E00", { nad: 0x14 }],
  ],
};

describe("MACH-ETH commands", () => {
  const { connect } = useRigs();

  it("are all in a story", () => {
    const told = new Set(Object.values(STORIES).flatMap((steps) => steps.map(([name]) => name)));
    [...told].sort().should.eql(machEth.commands.map(({ name }) => name).sort());
  });

  for (const [title, steps] of Object.entries(STORIES)) {
    it(`have the manual's bytes: ${title}`, async () => {
      const rig = await connect(CONFIG);
      rig.slave = ["14 02 7E 00 FF FF FF FF"];
      for (const [name, args, request, answer, result = {}] of steps) {
        rig.written.length = rig.said.length = 0;
        ({ ...(await rig.command(name, args)) }).should.have.properties(result);
        rig.written.should.containEql(packet(request));
        if (answer) rig.said.should.containEql(packet(answer));
        Number(machEth.commands.find((row) => row.name === name).code).should.equal(bytes(request)[0]);
      }
    });
  }

  it("keep stopped channels off their buses, also after a restart, until they are started", async () => {
    const rig = await connect({ can: [{}, {}], lin: { mode: "master" } });
    const running = () => [...rig.device.can, rig.device.lin].map((part) => part.running);
    const write = () => rig.clock.run(rig.connection.lin.write(1, bytes("01")));
    await rig.command("stop-can-channel", { channel: "all" });
    await rig.command("stop-lin");
    await rig.command("restart");
    await rig.clock.advance(5000);
    running().should.eql([false, false, false]);
    await failure(rig.send("123#01"), "REFUSED", /start-can-channel/);
    await failure(write(), "REFUSED", /start-lin/);
    await rig.command("start-can-channel", { channel: "all" });
    await rig.command("start-lin");
    running().should.eql([true, true, true]);
    await rig.send("123#02");
    await write();
    rig.onBus.should.eql(["123#02"]);
  });

  it("let LIN frames be written without their echo, but not read without reception", async () => {
    const rig = await connect({ lin: { mode: "master" } });
    await rig.command("write-lin-echo", { txEcho: false, rxEcho: false });
    await rig.clock.run(rig.connection.lin.write(0x3c, bytes("0102030405060708")));
    rig.onBus.should.eql(["0102030405060708"]);
    await rig.clock.run(failure(rig.connection.lin.read(0x3d, 8), "REFUSED", /write-lin-echo/));
  });

  it("choose a jump width that fits every preset", async () => {
    const rig = await connect();
    for (let code = 0; code < 4; code++) {
      for (let point = 60; point <= 90; point += 2.5) {
        const rates = { bitrate: 125000 << code, dataBitrate: 1e6 << code };
        const args = { ...rates, samplePoint: point, dataSamplePoint: point };
        (await rig.command("write-can-configuration", args)).should.have.properties({ ...rates, samplePoint: point });
      }
    }
    rig.written.filter((text) => text.startsWith("02 61")).should.eql([]);
  });
});
