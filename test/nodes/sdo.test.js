const { ObjectDictionary } = require("#lib/canopen/dictionary/dictionary");
const { LocalDevice } = require("#lib/canopen/local/device");
const { createConnection } = require("#lib/connect");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { standardId } = require("#lib/core/id-filter");
const { failure } = require("#support/events");
const { startFlow, stopFlow } = require("#support/flow");

const entry = (index, subIndex, dataType, more) => ({
  index,
  subIndex,
  name: "Value",
  dataType,
  access: "rw",
  ...more,
});
const DICTIONARY = new ObjectDictionary([
  entry(0x1010, 1, 0x07),
  entry(0x1011, 2, 0x07),
  entry(0x100c, 0, 0x06, { defaultValue: 0 }),
  entry(0x2000, 0, 0x0f),
  entry(0x2001, 0, 0x05, { defaultValue: 7 }),
]);
const BYTE = { object: "2001", dataType: "UNSIGNED8" };

describe("sdo read and sdo write", () => {
  let connection, local, requests;
  async function start(read, write, device) {
    connection = createConnection({ driver: "virtual", bus: "sdo nodes" });
    connection.open();
    await connection.ready();
    local = new LocalDevice(connection.channel(), 1, DICTIONARY);
    local.start();
    requests = [];
    connection.channel().subscribe(standardId(0x601), (frame) => requests.push(frameText(frame).slice(4)));
    return startFlow([
      { id: "bus", type: "canlin-adapter", driver: "virtual", bus: "sdo nodes" },
      { id: "device", type: "canlin-device", adapter: "bus", nodeId: 1, ...device },
      { id: "read", type: "canlin-sdo-read", device: "device", ...read },
      { id: "write", type: "canlin-sdo-write", device: "device", ...write },
    ]);
  }
  afterEach(async () => {
    await stopFlow();
    local.stop();
    await connection.dispose();
  });

  it("move long data in blocks", async () => {
    const flow = await start({ transfer: "block" }, { transfer: "block" });
    const payload = Buffer.alloc(2000, "canopen");
    await flow.input("write", { object: "2000", payload });
    requests[0].should.equal("C6002000D0070000");
    (await flow.input("read", { object: "2000" })).payload.should.eql(payload);
    requests.should.containEql("A40020007F000000");
  });

  it("show the progress of a long transfer", async () => {
    const flow = await start({}, { transfer: "block" }, { nodeId: 2, timeoutMs: 60000 });
    const channel = connection.channel();
    const replies = { 0xc6: "582#A400200064000000", 100: "582#A264010000000000" };
    channel.subscribe(
      standardId(0x602),
      ({ data }) => replies[data[0]] && channel.send(parseFrameText(replies[data[0]])),
    );
    const writing = flow.input("write", { object: "2000", payload: Buffer.alloc(2000) });
    const refused = failure(writing, "SDO_ABORT");
    await flow.shows("write", "35% of 2000 B");
    await channel.send(parseFrameText("582#8000200000000008"));
    await refused;
  });

  it("take lists, and keep each together", async () => {
    const flow = await start();
    await Promise.all([
      flow.input("write", {
        object: [
          { object: "Guard time", value: 0 },
          { ...BYTE, value: 1 },
        ],
      }),
      flow.input("write", { ...BYTE, payload: 2 }),
    ]);
    requests.should.eql(["2B0C100000000000", "2F01200001000000", "2F01200002000000"]);
    const msg = await flow.input("read", { object: ["100C", BYTE] });
    msg.payload.should.eql([0, 2]);
    msg.sdo.map(({ object }) => object).should.eql(["100C:00", "2001:00"]);
    await flow.input("write", { object: msg.object, payload: [0, 9] });
    local.objects.get(0x2001).should.equal(9);
  });

  it("send nothing of a list with a faulty item", async () => {
    const flow = await start();
    const good = { ...BYTE, value: 1 };
    for (const bad of [{ ...BYTE, value: 256 }, BYTE, null, "no such name"]) {
      await failure(flow.input("write", { object: [good, bad], payload: [1] }), "INVALID_INPUT", /^msg.object\[1\]/);
    }
    await failure(flow.input("read", { object: [] }), "INVALID_INPUT", /1 to 1000/);
    requests.should.eql([]);
  });

  it("stop a list at its first failure, and say what was done", async () => {
    const flow = await start();
    const object = [BYTE, { ...BYTE, object: "3000" }, BYTE];
    const error = await flow
      .input("write", { object, payload: [1, 2, 3] })
      .should.be.rejectedWith(/1 of 3 objects were written/);
    error.cause.should.have.properties({ code: "SDO_ABORT", index: 0x3000, position: 1, done: ["2001:00"] });
    const misread = await flow.input("read", { object: [BYTE, { ...BYTE, dataType: "REAL32" }] }).should.be.rejected();
    misread.cause.should.have.properties({ code: "PROTOCOL_ERROR", position: 1, values: [1] });
  });

  for (const [config, request] of [
    [{ command: "store" }, "2310100173617665"],
    [{ command: "restore", parameterGroup: "2" }, "231110026C6F6164"],
  ]) {
    it(`${config.command} the parameters`, async () => {
      const flow = await start({}, config);
      (await flow.input("write", { payload: 1 })).sdo.subIndex.should.equal(Number(config.parameterGroup ?? 1));
      requests.should.eql([request]);
    });
  }

  it("take no command from a message", async () => {
    const flow = await start();
    await failure(flow.input("write", { command: "restore" }), "INVALID_INPUT", /No object/);
    await failure(flow.input("write", { object: "1011:02", payload: 0x64616f6c }), "INVALID_INPUT", /factory reset/);
    await failure(
      flow.input("write", { object: ["100C", "1011:02"], payload: [1, 2] }),
      "INVALID_INPUT",
      /factory reset/,
    );
    requests.should.eql([]);
  });
});
