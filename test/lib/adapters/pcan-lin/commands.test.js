const { pcanLin } = require("#lib/adapters/pcan-lin/index");
const { frameText } = require("#lib/core/frame-text");
const { failure } = require("#support/events");
const { COMMANDS, OK, RECEIVED_CAN, RECEIVED_LIN, WRITE_CAN, WRITE_LIN } = require("./printed");
const { Rig, bytes, use } = require("./rig");

describe("PCAN-LIN commands", () => {
  const rigFor = use(Rig);
  const connect = (config) => rigFor(config).connect();

  it("are tested with all 170 printed messages", () => {
    const exchanges = [...COMMANDS.map((row) => row.slice(0, 2)), WRITE_CAN, WRITE_LIN];
    [...exchanges.flat(), RECEIVED_CAN, RECEIVED_LIN].filter(Boolean).should.have.length(170);
  });

  it("have a row for every control code but the two that send frames", () => {
    const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
    const manual = [
      [0x00, 0x0b, 0x16, 0x17, 0x18, 0x1f, 0x34, 0x35, 0x37],
      [0x40, ...range(0x4a, 0x4f), 0x56, 0x57, 0x58, ...range(0x5e, 0x63)],
      [0x80, ...range(0x8a, 0xa2), ...range(0xa4, 0xae), ...range(0xb2, 0xbb)],
      range(0xc0, 0xc4),
    ].flat();
    const sorted = (codes) => [...new Set(codes)].sort((a, b) => a - b);
    sorted(pcanLin.commands.map(({ code }) => Number(code))).should.eql(manual);
    sorted(COMMANDS.map(([request]) => bytes(request)[2])).should.eql(manual);
  });

  it("mark what cuts the link or writes the flash", () => {
    const marked = (mark) => pcanLin.commands.filter((row) => row[mark]).map(({ name }) => name);
    marked("guarded").should.eql(["load-default-values", "initialize-rs232", "set-baud-rate"]);
    marked("persistent").should.eql(["flash-configuration"]);
  });

  for (const [request, reply, name, args, result] of COMMANDS) {
    it(`${name} sends ${request}`, async () => {
      const rig = await connect();
      if (reply) rig.script.set(request, [reply]);
      const answer = await rig.command(name, args);
      rig.requests.should.containEql(request);
      Number(pcanLin.commands.find((row) => row.name === name).code).should.equal(bytes(request)[2]);
      if (result) answer.should.eql(result);
    });
  }

  it("send and receive the printed CAN and LIN frames", async () => {
    const rig = await connect({ lin: { mode: "master" } });
    for (const [request, reply] of [WRITE_CAN, WRITE_LIN]) rig.script.set(request, [reply]);
    await rig.say(RECEIVED_CAN);
    await rig.say(RECEIVED_LIN);
    [rig.frames.map(frameText), rig.linFrames].should.eql([["010#010203"], [["20#01020304", false]]]);
    await rig.send("010#010203");
    await rig.run(rig.connection.lin.write(0x20, bytes("01020304")));
    rig.requests.should.eql([WRITE_CAN[0], WRITE_LIN[0]]);
  });

  const RATES = { 1000000: "14 00", 250000: "1C 01", 125000: "1C 03", 100000: "2F 43", 50000: "2F 47" };
  for (const [name, args, parameters] of [
    ...Object.entries({ ...RATES, 20000: "2F 53", 10000: "2F 67", 5000: "7F 7F" }).map(([bitrate, btr]) => [
      "set-can-bitrate",
      { bitrate },
      `5F ${btr}`,
    ]),
    ["set-can-bit-timing", { btr0: "01", btr1: "1C" }, "5F 1C 01"],
    ["set-baud-rate", { baudRate: 4800 }, "1F C0 12"],
    ["set-can-forward-mask", { toLin: true }, "60 86"],
    ["set-lin-forward-mask", { toCan: true, errorsToCan: true }, "A0 C5"],
    ["set-slave-activation-id", { canid: "1AABBCCD", active: true }, "AD CD BC AB DA"],
    ["set-slave-mask", { activeIds: "11, 17" }, "AE 00 00 00 82 00 00 00 00 00"],
    ["set-checksum-types", { enhancedIds: [3] }, "AC 00 08 00 00 00 00 00 00 00"],
    ["set-frame-lengths", { firstId: 0, lengths: "8,8,8,8,8,8,8,8,8,8,4,6,8,8,8,8" }, "AB 00 88 88 88 88 88 64 88 88"],
    ["set-frame-length", { linid: 0x21, length: 0 }, "AB 02 04 44 44 44 44 44 44 44"],
  ]) {
    it(`${name} writes ${parameters}`, async () => {
      const rig = await connect();
      await rig.command(name, args);
      rig.requests.map((request) => request.slice(6, -3)).should.containEql(parameters);
    });
  }

  it("read numbers, halves of bytes and bits in the manual's order", async () => {
    const rig = await connect();
    rig.script.set("02 00 58 58", ["02 08 01 00 00 01 03 00 04 00 0F"]);
    rig.script.set("02 02 8F 00 00 8D", ["02 08 00 00 82 00 00 00 00 00 8A"]);
    rig.script.set("02 02 9B 01 00 98", ["02 08 22 22 22 84 22 22 22 22 AE"]);
    rig.script.set("02 00 9D 9D", ["02 04 CD BC AB DA 04"]);
    Object.values(await rig.command("read-can-error-counters")).should.eql([1, 256, 3, 4]);
    (await rig.command("read-slave-mask")).should.eql({ activeIds: [17, 23] });
    (await rig.command("read-frame-lengths")).lengths.slice(0x15, 0x19).should.eql([2, 4, 8, 2]);
    (await rig.command("read-slave-activation-id")).should.eql({ canid: 0x1aabbccd, extended: true, active: true });
  });

  it("send nothing for values that the module cannot take", async () => {
    const rig = await connect();
    for (const [name, args] of [
      ["set-can-bitrate", { bitrate: 700_000 }],
      ["set-can-bit-timing", { btr0: 0, btr1: 0 }],
      ["set-can-id-offset", { offset: 0x800, extended: false }],
      ["set-frame-lengths", { firstId: 0, lengths: [1, 2] }],
      ["set-baud-rate", { baudRate: 115_200 }],
    ]) {
      await failure(rig.command(name, args), "INVALID_INPUT");
    }
    rig.requests.should.be.empty();
  });

  it("put each return code into its own words, also as the one-byte reply to a read", async () => {
    const rig = await connect();
    const reasons = new Set();
    for (let returnCode = 1; returnCode <= 0x0d; returnCode++) {
      rig.emulator.faults.refusals.set(0x93, returnCode);
      const error = await failure(rig.command("read-lin-retries"), "REFUSED", /refused to read the number of LIN/);
      error.cause.returnCode.should.equal(returnCode);
      reasons.add(error.message.replace(/\(0x..\)$/, ""));
    }
    reasons.size.should.equal(13);
    rig.script.set("02 00 4D 4D", [OK]);
    await failure(rig.command("read-can-filter-mask"), "PROTOCOL_ERROR", /1 byte\(s\) instead of 4/);
  });

  it("keep what they set across a restart, until the module is reset", async () => {
    const rig = await connect({ lin: { mode: "master" } });
    await rig.command("set-can-bitrate", { bitrate: 125_000 });
    await rig.command("set-lin-bitrate", { bitrate: 9600 });
    await rig.command("set-lin-forward-mask", { toCan: true });
    rig.channel.settings.bitrate.should.equal(125_000);
    rig.emulator.powerCycle();
    await rig.reconnected();
    const kept = { canBtr: 0x031c, linBitrate: 9600, linForward: 0x85, timeoutsMs: [2604, 19, 13, 10] };
    rig.emulator.configuration.should.have.properties(kept);
    rig.connection.lin.settings.should.eql({ mode: "master", bitrate: 9600, checksum: "enhanced" });
    rig.channel.settings.bitrate.should.equal(125_000);

    (await rig.command("reset-module")).text.should.match(/^PCAN-LIN Ver\. .* GmbH$/);
    await rig.reconnected();
    rig.emulator.configuration.should.have.properties({ canBtr: 0x001c, linBitrate: 19200, linForward: 0x84 });
    [rig.channel.settings.bitrate, rig.emulator.persistentWrites].should.eql([500_000, 0]);
    rig.connection.lin.settings.bitrate.should.equal(19200);
  });

  it("set the module up again after its defaults, and say when a reset gets no answer", async () => {
    const rig = await connect({ can: [{ bitrate: 250_000 }] });
    await rig.command("load-default-values");
    await rig.reconnected();
    rig.emulator.configuration.should.have.properties({ canBtr: 0x011c, canForward: 0x84 });
    rig.emulator.faults.silentStart = true;
    await failure(rig.command("reset-module"), "TIMEOUT", /stored baud rate/);
    await rig.reconnected();
  });

  it("refuse frames while CAN is switched off", async () => {
    const rig = await connect();
    await rig.command("set-can-activation", { active: false });
    await failure(rig.send("123#01"), "REFUSED", /set-can-activation/);
    await rig.clock.advance(10_000);
    await rig.command("set-can-activation", { active: true });
    await rig.send("123#02");
    [rig.onCan, rig.connection.counters.reconnects].should.eql([["123#02"], 0]);
  });

  it("make a gateway that runs with no host", async () => {
    const rig = await connect({ lin: { mode: "master" } });
    await rig.command("set-can-id-offset", { offset: "100" });
    await rig.command("set-can-forward-mask", { toLin: true, toRs232: false, errorsToRs232: false });
    await rig.command("set-lin-forward-mask", { toCan: true, toRs232: false, errorsToRs232: false });
    await rig.command("flash-configuration");
    await rig.run(rig.connection.close());
    rig.emulator.powerCycle();
    rig.answers.set(0x10, "0102AC");
    await rig.putOnCan("110#R", "101#0304", "140#01");
    [rig.onLin, rig.onCan].should.eql([["10#0102AC", "01#030437"], ["110#0102"]]);
  });
});
