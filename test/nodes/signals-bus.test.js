const fs = require("node:fs");
const path = require("node:path");
const { systemClock } = require("#lib/core/clock");
const { attachToLinBus } = require("#lib/simulation/lin-bus");
const { Inbox, failure } = require("#support/events");
const { uploaded } = require("#support/examples");
const { startFlow, stopFlow } = require("#support/flow");
const { ROOT } = require("#support/node-red");

const example = (name) => fs.readFileSync(path.join(ROOT, "docs", "samples", name), "utf8");
const DBC = example("engine.dbc");
const LDF = example("window-lift.ldf");
const bus = "signals-bus";

const database = (text, name = "x.txt") => ({ id: "db", type: "canlin-database", upload: uploaded(name, text) });
const coder = (id, settings) => ({ id, type: `canlin-${id}`, database: "db", ...settings });
const adapter = (id, settings) => ({ id, type: "canlin-adapter", driver: "virtual", bus, ...settings });
const textOf = ({ topic, payload }) => `${topic}#${payload.rawData.toString("hex")}`;
const payloads = async (flow, id, count) => (await flow.output(id).take(count)).map((msg) => msg.payload);

async function feed(flow, id, ...items) {
  for (const payload of items) await flow.input(id, { payload });
}

/** encode, `sender`, a bus, can in, decode. */
async function loop(sender, text = DBC) {
  const can = [{ bitrate: 500_000, dataBitrate: 2_000_000 }];
  const flow = await startFlow([
    database(text),
    adapter("near", { can }),
    adapter("far", { can }),
    coder("encode", { wires: [["send"]] }),
    { id: "send", type: `canlin-${sender}`, adapter: "near" },
    { id: "in", type: "canlin-can-in", adapter: "far", wires: [["decode"]] },
    coder("decode", { values: "labels" }),
  ]);
  await flow.shows("in", "connected");
  return flow;
}

describe("signals on a bus", () => {
  afterEach(stopFlow);

  it("tell a DBC from an LDF by its content", async () => {
    const cases = [
      [database(`${DBC}CM_ "not a\nLIN_description_file;";`, "x.ldf"), { Gear: 1 }, { canid: 0x200 }],
      [database(`/*\nVERSION "2"\n*/ ${LDF}`, "x.dbc"), { Speed: 1 }, { linid: 0x10 }],
    ];
    for (const [file, values, frame] of cases) {
      const flow = await startFlow([file, coder("encode")]);
      await feed(flow, "encode", values);
      (await payloads(flow, "encode", 1)).should.match([frame]);
      await stopFlow();
    }
    const flow = await startFlow([database("[FileInfo]\n"), coder("encode")]);
    await failure(flow.input("encode"), "INVALID_FILE", /not a DBC.*not an LDF/);
  });

  it("go through can out, each page with its own values", async () => {
    const flow = await loop("can-out");
    await feed(flow, "encode", { OperatingHours: 100000 }, { BatteryVoltage: 12 });
    await failure(
      feed(flow, "encode", { OperatingHours: 1, BatteryVoltage: 1 }),
      "INVALID_INPUT",
      /needs Page to be 0/,
    );
    await failure(feed(flow, "encode", { BatteryVoltage: 37 }), "INVALID_INPUT", /from 0 to 36 V/);
    await feed(flow, "encode", { Page: 0 }, { Gear: "Drive", VehicleSpeed: 50 });
    (await flow.output("in").take(4))
      .map(textOf)
      .should.eql(["300#0040420f", "300#01e02e00", "300#0040420f", "200#03138800"]);
    (await payloads(flow, "decode", 4)).should.eql([
      { Page: 0, OperatingHours: 100000 },
      { Page: 1, BatteryVoltage: 12 },
      { Page: 0, OperatingHours: 100000 },
      { Gear: "Drive", VehicleSpeed: 50 },
    ]);
  });

  it("repeat in can scheduler at the file's cycle time, unless the message has a period", async () => {
    const flow = await loop("can-scheduler", DBC.replace("BO_ 512 200", "BO_ 512 5"));
    await feed(flow, "encode", { Gear: 1 });
    (await flow.output("in").take(3)).map(textOf).should.eql(Array(3).fill("200#01000000"));
    await flow.input("encode", { payload: { Gear: 2 }, periodMs: 7 });
    const messages = await flow.output("encode").take(2);
    messages.map((msg) => msg.payload.periodMs ?? msg.periodMs).should.eql([5, 7]);
    await flow.output("decode").until((all) => all.some((msg) => msg.payload.Gear === "Neutral"));
  });

  it("go as CAN FD where the file says so, padded to a length that exists", async () => {
    const formats = Array.from({ length: 14 }, () => '"reserved"').join();
    const flow = await loop(
      "can-out",
      `BO_ 1 Short: 1 N\n SG_ a : 0|8@1+ (1,0) [0|0] "" N\nBO_ 2 Long: 10 N\n SG_ b : 72|8@1+ (1,0) [0|0] "" N
BA_DEF_ BO_ "VFrameFormat" ENUM ${formats},"StandardCAN_FD";\nBA_DEF_ BO_ "CANFD_BRS" ENUM "0","1";
BA_ "VFrameFormat" BO_ 1 14;\nBA_ "CANFD_BRS" BO_ 1 1;\nBA_ "CANFD_BRS" BO_ 2 0;\n`,
    );
    await feed(flow, "encode", { a: 1 }, { b: 2 });
    (await payloads(flow, "in", 2)).should.match([
      { canfd: true, brs: true, dlc: 1 },
      { canfd: true, brs: false, dlc: 12 },
    ]);
    (await payloads(flow, "decode", 2)).should.eql([{ a: 1 }, { b: 2 }]);
  });

  it("refuse to send a long J1939 group as one frame", async () => {
    const flow = await startFlow([database(DBC.replace("FuelData: 8", "FuelData: 12")), coder("encode")]);
    await failure(feed(flow, "encode", { FuelRate: 1 }), "INVALID_INPUT", /needs a transport protocol/);
  });

  it("are watched for changes by page and by J1939 sender", async () => {
    const flow = await startFlow([database(DBC), coder("decode", { onlyOnChange: true })]);
    const turn = ["300#00010000", "300#01010000", "18FF0000#140000", "0CFF0017#280000"];
    await feed(flow, "decode", turn, turn, "200#01");
    const messages = await flow.output("decode").take(5);
    messages
      .map((msg) => msg.topic)
      .should.eql(["EngineService", "EngineService", "FuelData", "FuelData", "GearboxData"]);
    messages[3].should.have.properties({
      payload: { FuelRate: 2, FuelLevel: 0 },
      j1939: { pgn: 0xff00, priority: 3, source: 0x17, destination: 255 },
    });
  });

  describe("on LIN, with an adapter that is set to the other checksum", () => {
    /** Id 0x11 with 0x14: the enhanced checksum is ~(0x11 + 0x14), and the classic one would be 0xEB. */
    const BYTES = [0x14, 0xda];
    let tap, wire;
    beforeEach(() => {
      wire = new Inbox();
      const receive = ({ bytes }) => wire.push([...bytes]);
      tap = attachToLinBus(bus, { bitrate: () => 19200, respond: () => undefined, receive }, systemClock);
    });
    afterEach(() => tap.detach());

    async function send(mode, sender) {
      const lin = { mode, bitrate: 19200, checksum: "classic" };
      const flow = await startFlow([
        database(LDF),
        adapter("lin", { can: [], lin }),
        coder("encode"),
        { id: "send", adapter: "lin", ...sender },
      ]);
      await feed(flow, "encode", { Backlight: 10 });
      await flow.input("send", { ...(await flow.output("encode").take(1))[0] });
    }

    it("have the LDF's checksum in lin request", async () => {
      await send("master", { type: "canlin-lin-request", direction: "write" });
      (await wire.take(1)).should.eql([BYTES]);
    });

    it("have the LDF's checksum in lin response", async () => {
      await send("slave", { type: "canlin-lin-response" });
      const { bytes } = await new Promise((resolve) => tap.transfer(0x11, undefined, resolve));
      [...bytes].should.eql(BYTES);
    });
  });
});
