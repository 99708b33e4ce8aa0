const { createConnection } = require("#lib/connect");
const { parseFrameText } = require("#lib/core/frame-text");
const { serveUdp } = require("#lib/simulation/serve");
const { failure } = require("#support/events");
const { bytes, packet, useRigs } = require("./rig");

/** The bytes `first` to `last`, as hex. */
const run = (first, last) =>
  Buffer.from(Array.from({ length: last - first + 1 }, (_, i) => first + i))
    .toString("hex")
    .toUpperCase();
const list = (text) => [...bytes(text)];

async function setUp(rig, receive = {}, transmit = receive) {
  await rig.command("write-can-diagnostic-rx-configuration", { canId: "72C", ...receive });
  await rig.command("write-can-diagnostic-tx-configuration", { canId: "724", ...transmit });
  await rig.command("write-can-diagnostic-rx-state", { enabled: true, p2Ms: 1000 });
  return (data, args) => rig.command("send-can-diagnostic-request", { data: list(data), ...args });
}

describe("MACH-ETH: the device's own ISO-TP", () => {
  const { connect, emulate } = useRigs();

  for (const [addressing, args, details, ours, theirs, written, said] of [
    [
      "extended",
      { targetAddress: "10" },
      { targetAddress: 0xf1 },
      "10",
      "F1",
      "71 00 24070000 0A 5A CC",
      "74 00 F1 FF",
    ],
    ["mixed", {}, { addressExtension: 0x5a }, "5A", "5A", "71 00 24070000 0C 5A CC", "74 00 FF 5A"],
  ]) {
    it(`starts every frame with the address in ${addressing} addressing`, async () => {
      const rig = await connect();
      const request = await setUp(rig, { addressing }, { addressing, addressExtension: "5A", echo: true });
      rig.ecu = {
        [`724#${ours}06010203040506`]: [`72C#${theirs}0141`],
        [`724#${ours}10070102030405`]: [`72C#${theirs}300000`],
        [`724#${ours}210607`]: [`72C#${theirs}10084142434445`],
        [`724#${ours}300000`]: [`72C#${theirs}21464748`],
      };
      (await request(run(1, 6), args)).should.eql({ data: [0x41], ...details });
      (await request(run(1, 7), args)).should.eql({ data: list(run(0x41, 0x48)), ...details });
      rig.onBus.should.eql(Object.keys(rig.ecu));
      rig.written.should.containEql(packet(written));
      rig.said.should.containEql(packet(`${said} 41`));
      rig.notices[0].should.have.property(Object.keys(details)[0], bytes(ours)[0]);
    });
  }

  it("sends and receives CAN FD frames", async () => {
    const rig = await connect({ can: [{ dataBitrate: 2e6 }] });
    const request = await setUp(rig, {}, { fd: true, brs: true });
    rig.ecu = {
      [`724##107${run(1, 7)}`]: [`72C##1000A${run(1, 10)}`],
      [`724##10008${run(1, 8)}CCCC`]: ["72C##10141"],
      [`724##1003E${run(1, 62)}`]: ["72C##10142"],
      [`724##1103F${run(1, 62)}`]: ["72C##1300000"],
      "724##1213F": [`72C##11046${run(1, 62)}`],
      "724##1300000": [`72C##121${run(63, 70)}CCCCCC`],
    };
    (await request(run(1, 7))).data.should.eql(list(run(1, 10)));
    (await request(run(1, 8))).data.should.eql([0x41]);
    (await request(run(1, 62))).data.should.eql([0x42]);
    (await request(run(1, 63))).data.should.eql(list(run(1, 70)));
    rig.onBus.should.eql(Object.keys(rig.ecu));
    rig.written.should.containEql(packet("71 00 24070000 30 00 CC"));
  });

  it("refuses what it cannot send, and sends nothing", async () => {
    const rig = await connect({}, { txConfigLength: 7 });
    const configure = (args) => rig.command("write-can-diagnostic-tx-configuration", { canId: "724", ...args });
    await failure(rig.command("send-can-diagnostic-request", { data: [1] }), "INVALID_INPUT", /no transmit id/);
    await failure(configure({ brs: true }), "INVALID_INPUT", /set fd/);
    await failure(configure({ canId: "800", ext: false }), "INVALID_INPUT", /11 bits/);
    await failure(configure({ padding: true, paddingByte: "AA" }), "UNSUPPORTED", /0xCC only/);
    const request = await setUp(rig);
    await failure(request("01".repeat(399)), "INVALID_INPUT", /398/);
    await configure({ fd: true });
    await failure(request("01"), "UNSUPPORTED", /classic CAN/);
    rig.onBus.should.eql([]);
  });

  it("carries the longest request, and its echo", async () => {
    const rig = await connect();
    const request = await setUp(rig, {}, { echo: true });
    rig.ecu = { "724#118E010101010101": ["72C#300000"], "724#2801010101010109": ["72C#0141"] };
    (await request(`${"01".repeat(397)}09`)).data.should.eql([0x41]);
    rig.notices[0].data.should.have.length(398);
  });

  it("keeps a datagram within 200 bytes", async () => {
    const rig = emulate();
    const { host, port, close } = await serveUdp(rig.device);
    const connection = createConnection({ driver: "mach-eth", transport: "udp", host, port }, { clock: rig.clock });
    const send = (length) =>
      connection.command("send-can-diagnostic-request", { data: Array(length).fill(1), awaitResponse: false });
    try {
      connection.open();
      await connection.command("write-can-diagnostic-tx-configuration", { canId: "724" });
      await failure(send(193), "UNSUPPORTED", /at most 192 bytes; use TCP/);
      await send(192);
      Math.max(...rig.written.map((datagram) => bytes(datagram).length)).should.equal(200);
    } finally {
      await connection.dispose();
      await close();
    }
  });

  it("waits through response pending, and names each time-out", async () => {
    const rig = await connect();
    const request = await setUp(rig);
    rig.ecu = { "724#0131": ["72C#037F3178", "72C#0171"], "724#0122": ["72C#1008620102030405"] };
    (await request("31")).should.eql({ data: [0x71] });
    await failure(request("3E"), "TIMEOUT", /P2/);
    await failure(request(run(1, 14)), "TIMEOUT", /N_Bs/);
    await failure(request("22"), "TIMEOUT", /N_Cr/);
    rig.said.should.containDeep(["75 00 01", "75 00 02", "75 00 03"].map(packet));
    rig.ecu = {
      "724#100E010203040506": ["72C#300105"],
      "724#210708090A0B0C0D": ["72C#300005"],
      "724#220E": ["72C#0141"],
    };
    (await request(run(1, 14))).should.eql({ data: [0x41] });
  });

  for (const txConfigLength of [8, 7]) {
    for (const rxStateLength of [4, 2]) {
      for (const diagnosticAckLength of [1, 0]) {
        const firmware = { txConfigLength, rxStateLength, diagnosticAckLength };
        it(`is set up again after a restart, with firmware ${JSON.stringify(firmware)}`, async () => {
          const rig = await connect({}, firmware);
          const request = await setUp(rig, {}, { padding: true });
          rig.device.powerCycle();
          rig.written.length = 0;
          await rig.clock.advance(4000);
          rig.ecu = { "724#013ECCCCCCCCCCCC": ["72C#017E"] };
          (await request("3E")).should.eql({ data: [0x7e] });
          const transmit = ["71 00 24070000 40 00 CC", "71 00 24070000 40 00"].slice(0, txConfigLength === 8 ? 1 : 2);
          const state = ["72 00 01 E803", "72 00 01"].slice(0, rxStateLength === 4 ? 1 : 2);
          const expected = ["70 00 2C070000 00 0000", ...transmit, ...state, "73 00 00 3E"];
          rig.written.filter((text) => text.startsWith("02 7")).should.eql(expected.map(packet));
          rig.said.should.containEql(packet(diagnosticAckLength ? "70 00" : "70"));
        });
      }
    }
  }

  for (const diagnosticIdEcho of [false, true]) {
    it(`does not hold up a flow's frames with its ids, which have ${diagnosticIdEcho ? "an" : "no"} echo`, async () => {
      const rig = await connect({}, { diagnosticIdEcho });
      await setUp(rig);
      const texts = [...Array(40).fill("724#01"), ...Array(40).fill("72C#02"), "00000724#03"];
      const sent = rig.connection.channel().send(texts.map(parseFrameText));
      await rig.clock.advance(500);
      rig.onBus.should.eql(texts);
      rig.said.filter((text) => /^02 6A (?!01)/.test(text)).should.have.length(diagnosticIdEcho ? 81 : 1);
      await sent;
    });
  }
});

describe("MACH-ETH: the device's own LIN transport", () => {
  const { connect } = useRigs();
  const request = (rig, data) => rig.command("send-lin-diagnostic-request", { nad: "14", data: list(data) });

  for (const [length, frames] of [
    [6, ["1406010203040506"]],
    [7, ["1410070102030405", "14210607FFFFFFFF"]],
    [19, ["1410130102030405", "1421060708090A0B", "14220C0D0E0F1011", "14231213FFFFFFFF"]],
  ]) {
    it(`carries ${length} bytes each way, however slow its timing`, async () => {
      const rig = await connect({ lin: { mode: "master" } });
      await rig.command("write-lin-diagnostic-timing", { stMinMs: 700, p2Ms: 900 });
      rig.slave = ["14037F0178FFFFFF", "14037F0178FFFFFF", ...frames];
      (await request(rig, run(1, length))).should.eql({ nad: 0x14, data: list(run(1, length)) });
      rig.onBus.should.eql(frames);
      rig.written.should.containEql(packet(`46 14 ${run(1, length)}`));
    });
  }

  it("refuses a longer request, and reports a longer response", async () => {
    const rig = await connect({ lin: { mode: "master" } });
    await failure(request(rig, run(1, 20)), "INVALID_INPUT", /19/);
    rig.onBus.should.eql([]);
    rig.slave = ["1410140102030405"];
    await failure(request(rig, "22"), "BUS_ERROR", /too long.*use the host's/);
  });

  it("is for a master only", async () => {
    await failure(request(await connect({ lin: { mode: "monitor" } }), "22"), "UNSUPPORTED", /master/);
  });
});
