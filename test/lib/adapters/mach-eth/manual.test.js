/** The manual's worked examples, byte for byte. Misprints are mended where a comment says so. */
const { machEth } = require("#lib/adapters/mach-eth/index");
const { Id } = require("#lib/adapters/mach-eth/protocol");
const { parseFrameText } = require("#lib/core/frame-text");
const { bytes, useRigs } = require("./rig");

const ack = (id) => `02 ${id} 00 00 ${id} 03`;
const START = ["02 67 01 00 00 68 03", "02 67 01 00 00 68 03"];
const STOP = ["02 68 01 00 00 69 03", "02 68 01 00 00 69 03"];
const NO_TX_ECHO = ["02 66 02 00 00 01 69 03", "02 66 01 00 00 67 03"];
const [BY_POINT, BY_QUANTA] = ["02 60 01 00 00 61 03", "02 61 01 00 00 62 03"];
const SENT = "02 6A 01 00 00 6B 03"; // printed once with length 10
const CLASSIC = "02 6A 0C 00 00 00 FF 01 07 05 04 50 06 06 08 14 FE 03";
const FD = "02 6A 0C 00 00 14 FF 01 07 05 04 50 06 06 08 14 12 03";
const LIN_FRAME = "02 40 05 00 21 03 01 02 03 6F 03";
const LIN_TIMING = "02 45 04 00 32 00 32 00 AD 03";
const LIN_REQUEST = "02 46 04 00 14 22 64 1F 03 03";
const RX = "02 70 08 00 00 2C 07 00 00 00 64 00 0F 03";
const TX = "02 71 07 00 00 24 07 00 00 48 00 EB 03";
const ENABLE = "02 72 04 00 00 01 E8 03 62 03";
const REQUEST = "02 73 05 00 00 00 22 F1 88 13 03";
const RESPONSE = `62 F1 88 4D 41 43 48 20 53 59 53 54 45 4D 53${" 00".repeat(12)}`;
const ECU = {
  "724#0322F188CCCCCCCC": ["72C#101B62F1884D4143"],
  "724#300000CCCCCCCCCC": ["72C#2148205359535445", "72C#224D530000000000", "72C#2300000000000000"],
};
const SLAVE = ["14 10 07 62 64 1F 30 30", "14 21 31 30 FF FF FF FF"];
const QUANTA = { prescaler: 4, segment1: 15, segment2: 4, jumpWidth: 2 };

const COMMANDS = [
  ["read-serial-number", {}, ack(11), "02 11 04 00 00 01 02 03 1B 03", { serialNumber: "03020100" }],
  ["read-hardware-info", {}, ack(12), "02 12 06 00 02 00 03 00 04 00 21 03", { hardware: "000400030002" }],
  ["read-mac-address", {}, ack("1B"), "02 1B 06 00 A7 19 6E C2 A5 FC B2 03", { macAddress: "A7:19:6E:C2:A5:FC" }],
  [
    "write-ethernet-configuration",
    { address: "192.168.1.101", prefixLength: 24, port: 8001 },
    "02 16 07 00 C0 A8 01 65 18 41 1F 63 03",
    ack(16),
  ],
  ["write-default-gateway", { gateway: "192.168.1.100" }, "02 1D 04 00 C0 A8 01 64 EE 03", ack("1D")],
  ["read-ip-address", {}, ack(17), "02 17 05 00 C0 A8 01 64 18 01 03", { address: "192.168.1.100", prefixLength: 24 }],
  ["write-dhcp", { enabled: true }, "02 1E 01 00 02 21 03", ack("1E")],
  ["read-analog-input", {}, ack("E1"), "02 E1 02 00 C4 09 B0 03", { millivolts: 2500 }],
  ["restart", {}, ack("FD")],
  ["restart-to-bootloader", { bootloader: "web" }, "02 FE 01 00 01 00 03"],
  [
    "write-can-configuration",
    { bitrate: 500000, jumpWidth: 2, dataJumpWidth: 1, autostart: true },
    "02 60 06 00 00 28 02 01 10 08 A9 03",
    BY_POINT,
    { bitrate: 500000, samplePoint: 80, autostart: true },
  ],
  [
    "write-can-configuration",
    { bitrate: 500000, dataBitrate: 2e6, autostart: true },
    "02 60 06 00 00 68 02 07 13 08 F2 03",
    BY_POINT,
    { bitrate: 500000, dataBitrate: 2e6, dataSamplePoint: 80 },
  ],
  [
    "write-can-timing",
    { ...QUANTA, dataSegment1: 5, dataSegment2: 1 },
    "02 61 09 00 00 00 0E 03 03 01 04 00 00 83 03",
    BY_QUANTA,
    { bitrate: 1e6, timing: QUANTA },
  ],
  // These arguments follow the example's bytes, which its caption does not.
  [
    "write-can-timing",
    { ...QUANTA, fd: true, autostart: true, dataSegment1: 15, dataSegment2: 4, dataJumpWidth: 2 },
    "02 61 09 00 00 60 0E 03 03 01 0E 13 00 00 03",
    BY_QUANTA,
    { bitrate: 1e6, dataBitrate: 4e6 },
  ],
  ["stop-can-channel", {}, ...STOP],
  ["write-can-echo", { txEcho: false, rxEcho: false }, "02 66 02 00 00 00 68 03", "02 66 01 00 00 67 03"],
  ["stop-lin", {}, ack(31), ack(31)],
  ["write-lin-diagnostic-timing", {}, LIN_TIMING, ack(45)],
];

describe("MACH-ETH: the manual", () => {
  const { emulate, connect } = useRigs();

  it("has no message that is not a command, a notice or the driver's own", () => {
    const manual =
      "01 11 12 13 14 15 16 17 18 19 1A 1B 1C 1D 1E 20 21 22 23 24 30 31 32 33 40 41 42 45 46 47 50 51 52 53 60 61 62 63 64 65 66 67 68 69 6A 6B 6C 70 71 72 73 74 75 E0 E1 FD FE FF";
    const framesAndFaults = bytes("33 40 41 42 50 51 52 6A 6B 6C");
    const notices = {
      "boot-up": 0x01,
      "lin-diagnostic-response": 0x47,
      "lin-event": 0x53,
      "can-diagnostic-response": 0x74,
      "can-diagnostic-timeout": 0x75,
      error: 0xff,
    };
    machEth.notices.should.have.keys(...Object.keys(notices));
    const covered = new Set([
      ...machEth.commands.map(({ code }) => Number(code)),
      ...framesAndFaults,
      ...Object.values(notices),
    ]);
    [...covered].sort((a, b) => a - b).should.eql([...bytes(manual)]);
    Object.values(Id).should.eql([...bytes(manual)]);
  });

  for (const [name, args, request, answer, result = {}] of COMMANDS) {
    it(`${name} is ${request}`, async () => {
      const rig = await connect({ lin: { mode: "master" } });
      rig.written.length = rig.said.length = 0;
      ({ ...(await rig.command(name, args)) }).should.containDeep(result);
      rig.written.should.containEql(request);
      if (answer) rig.said.should.containEql(answer);
    });
  }

  it("the emulator holds the CAN and CAN FD dialogues", async () => {
    const rig = emulate();
    await rig.dialogue([
      [COMMANDS[10][2], BY_POINT],
      [COMMANDS[12][2], BY_QUANTA],
      NO_TX_ECHO,
      START,
      [CLASSIC, SENT],
      STOP,
    ]);
    await rig.dialogue([[COMMANDS[11][2], BY_POINT], [COMMANDS[13][2], BY_QUANTA], START, [FD, SENT], STOP]);
    rig.onBus.should.eql(["1FF#05045006060814", "1FF##105045006060814"]);
  });

  it("the emulator holds the LIN dialogues, and echoes with E6 but not with the printed 66", async () => {
    const rig = emulate();
    const [start, stop] = [
      [ack(30), ack(30)],
      [ack(31), ack(31)],
    ];
    await rig.dialogue([["02 20 01 00 66 87 03", ack(20)], start, [LIN_FRAME, ack(40)], stop]);
    await rig.dialogue([["02 20 01 00 E6 07 03", ack(20)], start, [LIN_FRAME, ack(40), LIN_FRAME], stop]);
    await rig.dialogue([start, [LIN_TIMING, ack(45)], [LIN_REQUEST, ack(46), "02 33 02 00 02 3D 74 03"]]);
    rig.slave = [...SLAVE];
    await rig.dialogue([[LIN_REQUEST, ack(46), "02 47 08 00 14 62 64 1F 30 30 31 30 09 03"]]);
    rig.onBus.should.eql(["140322641FFFFFFF", "140322641FFFFFFF"]);
  });

  it("the emulator holds the CAN diagnostic dialogue", async () => {
    const rig = emulate({ txConfigLength: 7, diagnosticAckLength: 0 });
    rig.ecu = ECU;
    await rig.dialogue([
      START,
      ["02 66 02 00 00 00 68 03", "02 66 01 00 00 67 03"],
      [RX, ack(70)],
      [TX, ack(71)],
      [ENABLE, ack(72)],
      // The response's checksum is printed as DE.
      [
        REQUEST,
        "02 73 01 00 00 74 03",
        "02 73 06 00 00 00 FF 22 F1 88 13 03",
        `02 74 1E 00 00 FF FF ${RESPONSE} DC 03`,
      ],
    ]);
  });

  it("the emulator gives each error for its cause", () =>
    emulate().dialogue([
      ["02 11 00 00 11 04", "02 FF 02 00 A0 11 B2 03"],
      ["02 11 00 00 12 03", "02 FF 02 00 A1 11 B3 03"],
      ["02 01 02 00 FF 01 03 03", "02 FF 02 00 A2 01 A4 03"],
      ["02 11 01 00 00 12 03", "02 FF 02 00 A3 11 B5 03"],
      ["02 20 01 00 46 67 03", "02 FF 02 00 F0 20 11 03"],
      ["02 67 01 00 02 6A 03", "02 FF 03 00 F2 67 02 5D 03"],
      [CLASSIC, "02 FF 03 00 F3 6A 00 5F 03"],
      START,
      [START[0], "02 FF 03 00 F1 67 00 5A 03"],
    ]));

  it("the driver writes the frames", async () => {
    const rig = await connect({ can: [{ dataBitrate: 2e6 }], lin: { mode: "master" } });
    await rig.clock.run(
      rig.connection.channel().send(["1FF#05045006060814", "1FF##105045006060814"].map(parseFrameText)),
    );
    await rig.clock.run(rig.connection.lin.write(0x21, bytes("010203")));
    rig.written.should.containDeep([
      START[0],
      "02 20 01 00 E6 07 03",
      "02 32 01 00 03 36 03",
      ack(30),
      CLASSIC,
      FD,
      LIN_FRAME,
    ]);
  });

  it("the driver holds the LIN diagnostic dialogue", async () => {
    const rig = await connect({ lin: { mode: "master" } });
    const request = () => rig.command("send-lin-diagnostic-request", { nad: "14", data: [0x22, 0x64, 0x1f] });
    await request().should.be.rejectedWith({ code: "NO_RESPONSE" });
    rig.slave = ["14 03 7F 22 78 FF FF FF", ...SLAVE];
    (await request()).should.eql({ nad: 0x14, data: [...bytes("62 64 1F 30 30 31 30")] });
    rig.written.should.containDeep([LIN_TIMING, LIN_REQUEST]);
  });

  for (const [firmware, written] of [
    [{}, ["02 71 08 00 00 24 07 00 00 48 00 CC B8 03", ENABLE]],
    [{ txConfigLength: 7, diagnosticAckLength: 0 }, [TX, ENABLE]],
    [{ rxStateLength: 2 }, ["02 72 02 00 00 01 75 03"]],
  ]) {
    it(`the driver holds the CAN diagnostic dialogue after a restart, with firmware ${JSON.stringify(firmware)}`, async () => {
      const rig = await connect({}, firmware);
      const request = (data) => rig.command("send-can-diagnostic-request", { data });
      await request([1]).should.be.rejectedWith(/no transmit id/);
      await rig.command("write-can-diagnostic-rx-configuration", { canId: "72C", flowControlDelayMs: 100 });
      await rig.command("write-can-diagnostic-tx-configuration", { canId: "724", echo: true, padding: true });
      await rig.command("write-can-diagnostic-rx-state", { enabled: true, p2Ms: 1000 });
      rig.device.powerCycle();
      await rig.clock.advance(4000);
      rig.ecu = { ...ECU, "724#0131CCCCCCCCCCCC": ["72C#037F3178", "72C#0171"] };
      (await request([0x22, 0xf1, 0x88])).should.eql({ data: [...bytes(RESPONSE)] });
      rig.written.should.containDeep([RX, ...written, REQUEST]);
      rig.notices.should.eql([{ name: "can-diagnostic-sent", channel: 0, data: [0x22, 0xf1, 0x88] }]);
      (await request([0x31])).should.eql({ data: [0x71] });
      await request([0x3e]).should.be.rejectedWith(/no response came/);
      await request(Array(14).fill(1)).should.be.rejectedWith(/N_Bs/);
      rig.ecu = { "724#100E010101010101": ["72C#300005"], "724#2201CCCCCCCCCCCC": ["72C#0141"] };
      (await request(Array(14).fill(1))).should.eql({ data: [0x41] });
    });
  }
});
