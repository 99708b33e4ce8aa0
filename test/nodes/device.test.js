const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { gzipSync } = require("node:zlib");
const { requireOfRuntime } = require("#support/runtime");
const { LocalDevice } = require("#lib/canopen/local/device");
const { createConnection } = require("#lib/connect");
const { parseEds } = require("#lib/index");
const { failure } = require("#support/events");
const { startFlow, stopFlow } = require("#support/flow");

const FILE = join(__dirname, "../../docs/samples/io-module.eds");
const TEXT = readFileSync(FILE, "utf8");
const DCF = `${TEXT}\n[DeviceComissioning]\nNodeID=5\nBaudrate=250\n`;
const ADAPTER = { driver: "virtual", bus: "eds", can: [{ bitrate: 250000 }] };

const uploaded = (text) => ({ name: "module.dcf", gzip: gzipSync(text).toString("base64") });
const onDevice = (id, type, more) => ({ id, type: `canlin-${type}`, device: "device", ...more });
const start = (settings, ...nodes) =>
  startFlow([
    { id: "adapter", type: "canlin-adapter", ...ADAPTER },
    { id: "device", type: "canlin-device", adapter: "adapter", nodeId: 5, ...settings },
    onDevice("read", "sdo-read"),
    onDevice("write", "sdo-write"),
    ...nodes,
  ]);
const warningsOf = (flow) => flow.log.items.filter(({ level }) => level === "warn").map(({ text }) => text);

describe("a device with an EDS or DCF", () => {
  let connection, local;
  beforeEach(async () => {
    connection = createConnection(ADAPTER);
    connection.open();
    await connection.ready();
    local = new LocalDevice(connection.channel(), 5, parseEds(Buffer.from(TEXT), { nodeId: 5 }));
    local.start();
  });
  afterEach(async () => {
    await stopFlow();
    local.stop();
    await connection.dispose();
  });

  for (const [form, settings] of [
    ["a path", { file: FILE }],
    ["an uploaded DCF that gives the node-id", { upload: uploaded(DCF), nodeId: "" }],
  ]) {
    it(`reads and writes by name and type, from ${form}`, async () => {
      const flow = await start(settings);
      await flow.input("write", { object: "analogue output 2", payload: -300 });
      local.objects.get(0x6411, 2).should.equal(-300);
      await flow.input("read", { object: "Location" });
      const { payload, sdo } = await flow.output("read").until((all) => all[0]);
      [payload, sdo.object, sdo.dataType].should.eql(["Cabinet 1", "2000:00", "VISIBLE_STRING"]);
      warningsOf(flow).should.eql([]);
    });
  }

  it("names and types the values of a PDO", async () => {
    local.objects.set({ index: 0x6401, subIndex: 1 }, -7);
    local.objects.set({ index: 0x1801, subIndex: 5 }, 5);
    const flow = await start({ file: FILE }, onDevice("pdo", "pdo-in", { pdo: 2 }), onDevice("nmt", "nmt"));
    await flow.input("nmt", { command: "start" });
    const { payload } = await flow.output("pdo").until((all) => all[0]);
    payload["Analogue input 1"].should.equal(-7);
  });

  it("suggests the nearest name", async () => {
    const flow = await start({ file: FILE });
    await failure(flow.input("read", { object: "Analog input 3" }), "INVALID_INPUT", /name is Analogue input 3$/);
  });

  it("logs each warning once, however many nodes use the device", async () => {
    const flow = await start({ upload: uploaded(`${DCF}stray`), nodeId: 6 });
    const [mismatch, stray, ...rest] = warningsOf(flow);
    mismatch.should.equal("The DCF is for node-id 5, but 6 is set and is used");
    stray.should.match(/^Line \d+: .* skipped/);
    rest.should.eql([]);
  });

  it("fails its users with the file's name and line", async () => {
    const flow = await start({ upload: uploaded("[1000]\nDataType=seven") });
    await failure(flow.input("read", { object: "1000" }), "INVALID_FILE", /^module.dcf: Line 2: DataType/);
  });

  it("tells a dialog what is in a file, or what is wrong with it", async () => {
    await start({});
    const ask = async (settings) =>
      (await requireOfRuntime("node-red-node-test-helper").request().post("/canlin/device/outline").send(settings))
        .body;
    const outline = await ask({ upload: uploaded(DCF) });
    outline.should.have.properties({ productName: "Example I/O module", nodeId: 5, bitrate: 250000, warnings: [] });
    outline.entries[0].should.eql({ index: 0x1000, subIndex: 0, name: "Device type", dataType: 7, access: "ro" });
    (await ask({ file: __filename.replace("device.test", "absent") })).problem.should.match(/no such file/);
  });
});
