const fc = require("fast-check");
const { ObjectDictionary } = require("#lib/canopen/dictionary/dictionary");
const { decodePdo, packPdo } = require("#lib/canopen/pdo/codec");
const { readMapping } = require("#lib/canopen/pdo/mapping");
const { PdoReceiver } = require("#lib/canopen/pdo/receiver");
const { bytesFromHex, hexBytes } = require("#lib/core/text");
const { p3x } = require("#lib/simulation/p3x/index");
const { Rig } = require("#support/canopen-rig");
const { failure } = require("#support/events");

const row = (name, dataType, bits) => ({ name, dataType, bits });
const decode = (rows, data) => decodePdo(readMapping(rows), data).map(({ value }) => value);

describe("PDO codec", () => {
  const ROWS = [row("flag", "BOOLEAN"), row("level", "INTEGER16", 12), row("mode", "UNSIGNED8", 3)];

  it("is bit-exact for a 1-bit, a signed 12-bit and a 3-bit field", () => {
    decode(ROWS, bytesFromHex("01B0")).should.eql([true, -2048, 5]);
    decode(ROWS, bytesFromHex("FE4F")).should.eql([false, 2047, 2]);
    const parts = [
      ["01", 1],
      ["00F8", 12],
      ["05", 3],
    ].map(([data, bits]) => ({ data: bytesFromHex(data), bits }));
    hexBytes(packPdo(parts)).should.equal("01B0");
  });

  it("skips gaps, and gives only what a short frame holds", () => {
    decode([row("", "", 4), row("x", "REAL32")], bytesFromHex("0F00802C04")).should.eql([100]);
    decode(ROWS, bytesFromHex("01")).should.eql([true]);
  });

  it("agrees with big-integer arithmetic at any offset and width", () => {
    const property = fc.property(fc.bigInt(0n, 2n ** 64n - 1n), fc.nat(62), fc.nat(), (word, start, width) => {
      const [offset, data] = [start + 1, Buffer.alloc(8)];
      const bits = 1 + (width % (64 - offset));
      data.writeBigUInt64LE(word);
      const field = (type) => BigInt(decode([row("", "", offset), row("x", type, bits)], data)[0]);
      field("UNSIGNED64").should.equal(BigInt.asUintN(bits, word >> BigInt(offset)));
      field("INTEGER64").should.equal(BigInt.asIntN(bits, word >> BigInt(offset)));
    });
    fc.assert(property, { seed: 301 });
  });

  it("refuses a mapping that cannot be", async () => {
    for (const rows of [
      "text",
      [null],
      [row("a", "UNSIGNED8", 9)],
      [row("a", "REAL32", 16)],
      [row("a", "VISIBLE_STRING")],
      [row("a", "UNSIGNED64"), row("b", "BOOLEAN")],
      [row("a", "BOOLEAN"), row("a", "BOOLEAN")],
      [row("__proto__", "BOOLEAN")],
      [row("", "UNSIGNED8")],
    ]) {
      await failure(() => readMapping(rows), "INVALID_INPUT");
    }
  });
});

describe("PDO receiver", () => {
  let rig, remote, receiver, seen;
  beforeEach(async () => {
    rig = await Rig.open();
    remote = rig.remote(1, { timeoutMs: 100 });
    seen = [];
  });
  afterEach(() => {
    receiver.stop();
    return rig.close();
  });

  function listen(pdo = 1) {
    receiver = new PdoReceiver(remote, pdo);
    const text = ({ name, value, unit }) => `${name} ${value} ${unit ?? ""}`.trim();
    receiver.received.on(({ values }) => seen.push(values.map(text).join(", ")));
    receiver.start();
  }
  const write = (object, value, type) => remote.write(remote.resolve(object, type), value);

  /** A P-3x's objects with other defaults; `null` takes an object away. */
  function variant(changes) {
    const entries = [...p3x.dictionary(1).entries()].flatMap((entry) => {
      const change = changes[(entry.index * 256 + entry.subIndex).toString(16)];
      return change === null ? [] : { ...entry, defaultValue: change ?? entry.defaultValue };
    });
    return rig.local(new ObjectDictionary(entries));
  }

  for (const [what, changes, frame, values] of [
    ["kPa with three decimals", {}, "181#70A0FEFF", "pressure -90 kPa"],
    ["bar with two decimals", { 613101: 0x004e0000, 613201: 2 }, "181#FA000000", "pressure 2.5 bar"],
    [
      "a float, a status and another id",
      { "1a0000": 2, "1a0001": 0x61300120, "1a0002": 0x61500108, 180001: 0x40000333 },
      "333#00007A4302",
      "pressure 250 kPa, status 2",
    ],
    ["a 29-bit id", { 180001: 0x20000181 }, "00000181#E8030000", "pressure 1 kPa"],
    [
      "both forms of a value",
      { "1a0000": 2, "1a0002": 0x61300120 },
      "181#E80300000000803F",
      "pressure 1 kPa, 6130:01 1 kPa",
    ],
    ["no unit", { 613101: null }, "181#E8030000", "pressure 1"],
    ["no decimal digits", { 613201: null }, "181#E8030000", "pressure 1000"],
    ["another profile", { 100000: 402 }, "181#FFFFFFFF", "9130:01 4294967295"],
    [
      "a gap and a standard object",
      { "1a0000": 2, "1a0001": 0x00050008, "1a0002": 0x10010008 },
      "181#FF11",
      "Error register 17",
    ],
  ]) {
    it(`learns from a device with ${what}`, async () => {
      await variant(changes);
      listen();
      await rig.play();
      await rig.play(frame);
      seen.should.eql([values]);
    });
  }

  it("keeps the frames that come while it reads the mapping", async () => {
    await rig.p3x();
    listen();
    await rig.play("181#E8030000", "181#D0070000");
    seen.should.eql(["pressure 1 kPa", "pressure 2 kPa"]);
  });

  it("follows a change of unit, and the reboot that undoes it", async () => {
    (await rig.p3x()).apply(150);
    listen();
    await rig.play("000#0101", "080#");
    await write("6131:01", 0x004e0000, "UNSIGNED32");
    await rig.play("080#");
    await rig.clock.advance(100);
    await rig.play();
    await rig.play("000#8101", "000#0101", "080#");
    seen.should.eql(["pressure 150 kPa", "pressure 1.5 bar", "pressure 150 kPa"]);
  });

  it("reads the mapping again after a reconnect", async () => {
    const { device } = await rig.p3x();
    listen();
    await rig.play();
    await rig.connection.close();
    device.objects.set({ index: 0x6132, subIndex: 1 }, 1);
    rig.connection.open();
    await rig.play();
    await rig.play("181#E8030000");
    seen.should.eql(["pressure 100 kPa"]);
  });

  it("asks an absent device less and less often, and at once when it boots", async () => {
    const times = [];
    rig.channel.subscribe(
      (id) => id === 0x601,
      ({ data }) => data[0] === 0x40 && times.push(rig.clock.now()),
    );
    listen();
    await rig.clock.advance(19_000);
    times.should.eql([0, 350, 950, 2050, 4150, 8250, 13350, 18450]);
    await rig.play("181#E8030000");
    [receiver.error.code, receiver.counters.dropped].should.eql(["TIMEOUT", 1]);
    await rig.p3x();
    await rig.play("181#D0070000");
    seen.should.eql(["pressure 2 kPa"]);
  });

  it("stops asking for a PDO that the device doesn't have", async () => {
    await rig.p3x();
    listen(2);
    await rig.clock.advance(20_000);
    await rig.expect(undefined, "701#00", "601#40 0118 01 00000000", "581#80 0118 01 00000206");
    receiver.error.code.should.equal("SDO_ABORT");
  });

  it("says when the PDO is switched off, and notices when it is on again", async () => {
    const device = await variant({ 180001: 0x80000181 });
    listen();
    await rig.play();
    receiver.error.message.should.match(/PDO 1 of node 1 is switched off/);
    device.objects.set({ index: 0x1800, subIndex: 1 }, 0x181);
    await rig.clock.advance(250);
    await rig.play("181#E8030000");
    seen.should.eql(["pressure 1 kPa"]);
  });
});
