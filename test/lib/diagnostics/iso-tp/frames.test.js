const { IsoTp } = require("#lib/diagnostics/iso-tp/index");
const { hexBytes } = require("#lib/core/text");
const { failure } = require("#support/events");
const { IDS, IsoTpRig, counting } = require("#support/iso-tp-rig");

const run = (from, to) => hexBytes(counting(to).subarray(from - 1));

describe("ISO-TP frames", () => {
  let rig;
  beforeEach(() => (rig = new IsoTpRig()));

  const EXTENDED = { addressing: "extended", txAddress: 0x10, rxAddress: 0xf1 };
  const MIXED = { addressing: "mixed", txAddress: 0x55 };

  for (const [name, options, length, frame] of [
    ["as short as it can be", {}, 2, "7E0#02 0102"],
    ["full", {}, 7, "7E0#07 01020304050607"],
    ["padded", { paddingByte: 0xaa }, 2, "7E0#02 0102 AAAAAAAAAA"],
    ["padded with zeros", { paddingByte: 0 }, 2, "7E0#02 0102 0000000000"],
    ["on a 29-bit id", { txId: "18DA10F1" }, 1, "18DA10F1#01 01"],
    ["with extended addressing", EXTENDED, 6, "7E0#10 06 010203040506"],
    ["with mixed addressing", MIXED, 1, "7E0#55 01 01"],
    ["of CAN FD, without the escape", { fd: true }, 7, "7E0##0 07 01020304050607"],
    ["of CAN FD, filled to a valid length", { fd: true, brs: true }, 8, "7E0##1 0008 0102030405060708 CCCC"],
    ["of CAN FD, with an address", { fd: true, paddingByte: 0, ...MIXED }, 7, "7E0##0 55 0007 01020304050607 0000"],
    ["of CAN FD, full", { fd: true }, 62, `7E0##0 003E ${run(1, 62)}`],
  ]) {
    it(`sends a single frame ${name}`, async () => {
      await rig.open(options).send(counting(length));
      await rig.expect("", frame);
    });
  }

  for (const [name, options, length, first, flow, ...rest] of [
    ["normal addressing", {}, 8, "7E0#1008 010203040506", "7E8#300000", "7E0#21 0708"],
    ["padding", { paddingByte: 0x55 }, 8, "7E0#1008 010203040506", "7E8#300000", "7E0#21 0708 5555555555"],
    ["an address", EXTENDED, 12, "7E0#10 100C 0102030405", "7E8#F1300000", "7E0#10 21 060708090A0B", "7E0#10 22 0C"],
    ["64-byte frames", { fd: true }, 63, `7E0##0 103F ${run(1, 62)}`, "7E8##0300000", "7E0##0 21 3F"],
    [
      "12-byte frames",
      { fd: true, frameLength: 12 },
      19,
      `7E0##0 1013 ${run(1, 10)}`,
      "7E8##0300000",
      `7E0##0 21 ${run(11, 19)} CCCC`,
    ],
  ]) {
    it(`sends a long message with ${name}`, async () => {
      const sent = rig.open(options).send(counting(length));
      await rig.expect("", first);
      await rig.expect(flow, ...rest);
      await sent;
    });
  }

  for (const [length, first] of [
    [4095, "7E0#1FFF 010203040506"],
    [4096, "7E0#1000 00001000 0102"],
    [0x012345, "7E0#1000 00012345 0102"],
  ]) {
    it(`announces ${length} bytes, and stops at an overflow`, async () => {
      const failed = failure(rig.open().send(counting(length)), "PROTOCOL_ERROR", /no room for \d+ bytes/);
      await rig.expect("", first);
      await rig.expect("7E8#320000");
      await failed;
    });
  }

  it("counts from 1 to 15, and on from 0", async () => {
    rig.open().send(counting(6 + 17 * 7));
    const frames = await rig.play("7E8#300000");
    frames
      .map((text) => text.slice(4, 6))
      .join(" ")
      .should.equal("10 21 22 23 24 25 26 27 28 29 2A 2B 2C 2D 2E 2F 20 21");
  });

  it("receives, asks for each block, and drops the padding", async () => {
    rig.open({ blockSize: 2, stMinMs: 0.3, paddingByte: 0xaa });
    await rig.expect("7E8#1015 010203040506", "7E0#3002F3 AAAAAAAAAA");
    await rig.expect("7E8#21 0708090A0B0C0D");
    await rig.expect("7E8#22 0E0F1011121314", "7E0#3002F3 AAAAAAAAAA");
    await rig.expect("7E8#23 15 555555555555");
    await rig.play("7E8#02 7E00 5555555555", "7E8##0 0009 010203040506070809 CC");
    rig.events.should.eql(["started", run(1, 21), "7E00", run(1, 9)]);
    rig.clock.pendingTimers.should.equal(0);
  });

  it("hears only its own address", async () => {
    rig.open(EXTENDED);
    await rig.expect("7E8#F2 1008 0102030405");
    await rig.expect("7E8#F1 1007 0102030405", "7E0#10 300000");
    await rig.play("7E8#F2 21 FFFF", "7E8#F1 21 0607");
    rig.events.should.eql(["started", run(1, 7)]);
  });

  it("ignores malformed and unexpected frames, also within a message", async () => {
    const ignored = [
      ...["7E8#", "7E8#R8", "7E8#00", "7E8#0001AA", "7E8#030102", "7E8#0801020304050607", "000007E8#0101", "7E9#0101"],
      ...["7E8#1008 0102030405", "7E8#1007 010203040506", "7E8#1000 00000FFF 0102", "7E8#300000", "7E8#4000"],
      ...[`7E8##0 01 ${run(1, 11)}`, `7E8##0 000B ${run(1, 10)}`, `7E8##0 100A ${run(1, 10)}`, "7E8#21 07"],
    ];
    rig.open();
    (await rig.play(...ignored)).should.eql([]);
    (await rig.play("7E8#1008 010203040506", ...ignored, "7E8#21 0708")).should.eql(["7E0#300000"]);
    rig.events.should.eql(["started", run(1, 8)]);
  });

  it("answers a length beyond its bound with an overflow", async () => {
    rig.open();
    await rig.expect("7E8#1000 FFFFFFFF 0102", "7E0#320000");
    await rig.expect("7E8#1000 00100001 0102", "7E0#320000");
    await rig.expect("7E8#1000 00100000 0102", "7E0#300000");
    rig.events.should.eql(["PROTOCOL_ERROR", "PROTOCOL_ERROR", "started"]);
  });

  it("drops a message at a wrong sequence number", async () => {
    rig.open();
    await rig.play("7E8#1008 010203040506", "7E8#22 0708", "7E8#21 0708");
    rig.events.should.eql(["started", "PROTOCOL_ERROR"]);
    rig.errors[0].message.should.match(/^ISO-TP 7E0\/7E8: frame 2 came in place of frame 1, after 6 of 8 bytes/);
  });

  it("gives a message up for a new one", async () => {
    rig.open();
    await rig.play(
      "7E8#1020 FFFFFFFFFFFF",
      "7E8#1008 010203040506",
      "7E8#21 0708",
      "7E8#1020 FFFFFFFFFFFF",
      "7E8#01AA",
    );
    rig.events.should.eql(["started", "PROTOCOL_ERROR", "started", run(1, 8), "started", "PROTOCOL_ERROR", "AA"]);
  });

  it("receives while it sends", async () => {
    const sent = rig.open().send(counting(8));
    await rig.expect("7E8#1008 111213141516", "7E0#1008 010203040506", "7E0#300000");
    await rig.expect("7E8#300000", "7E0#21 0708");
    await rig.expect("7E8#21 1718");
    await sent;
    rig.events.should.eql(["started", "1112131415161718"]);
  });

  it("keeps to single frames when functional", async () => {
    const tp = rig.open({ txId: "7DF", functional: true });
    await failure(tp.send(counting(8)), "INVALID_INPUT", /one frame, and holds 1 to 7 bytes/);
    await tp.send(counting(2));
    await rig.expect("7E8#1008 010203040506", "7DF#02 0102");
    rig.events.should.eql(["UNSUPPORTED"]);
  });

  it("fetches a long answer to a functional request through the physical id", async () => {
    rig.open({ txId: "7DF", functional: true, flowControlId: "7E0" });
    await rig.expect("7E8#1008 010203040506", "7E0#300000");
    await rig.expect("7E8#21 0708");
    rig.events.should.eql(["started", run(1, 8)]);
  });

  it("refuses bad input, and sends nothing for it", async () => {
    const tp = rig.open({ maxLength: 100 });
    for (const message of [counting(0), counting(101), [1, 256], "01"])
      await failure(tp.send(message), "INVALID_INPUT");
    await failure(() => new IsoTp(rig.channel, { ...IDS, blockSize: 256 }), "INVALID_CONFIG");
    await rig.expect("");
  });

  it("refuses a second message, and sends the first as it was given", async () => {
    const [tp, message] = [rig.open(), counting(8)];
    const sent = tp.send(message);
    message.fill(0);
    await failure(tp.send(counting(1)), "QUEUE_FULL");
    await rig.expect("7E8#300000", "7E0#1008 010203040506", "7E0#21 0708");
    await sent;
  });
});
