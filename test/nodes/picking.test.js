const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { LocalDevice } = require("#lib/canopen/local/device");
const { createConnection } = require("#lib/connect");
const { parseEds } = require("#lib/index");
const { serveTcp } = require("#lib/simulation/serve");
const { SlcanEmulator } = require("#lib/simulation/slcan/index");
const { Inbox } = require("#support/events");
const { uploaded } = require("#support/examples");
const { startFlow, stopFlow } = require("#support/flow");
const { ROOT } = require("#support/node-red");
const { requireOfRuntime } = require("#support/runtime");

const helper = requireOfRuntime("node-red-node-test-helper");
const sample = (name) => join(ROOT, "docs", "samples", name);
const EDS = sample("io-module.eds");
const DEVICE = { nodeId: 5, timeoutMs: 300, file: EDS };
const post = async (route, body) => (await helper.request().post(`/canlin/${route}`).send(body).expect(200)).body;

describe("asking the bus from a dialog", () => {
  let bus, local, heard, emulator, server, adapter, links;
  const ask = (route, more) => post(`device/${route}`, { adapter, device: DEVICE, ...more });
  const read = (object, more) => ask("read", { objects: [{ object }], ...more });
  const deployed = (more) => ({ type: "canlin-adapter", ...adapter, ...more });
  const user = { id: "command", type: "canlin-adapter-command", adapter: "adapter" };
  const freed = () => links.until((all) => all.at(-1) === "close");
  const LOCATION = { lines: ['2000:00 (Location) = "Cabinet 1"'] };

  beforeEach(async () => {
    bus = createConnection({ driver: "virtual", bus: "picking" });
    bus.open();
    await bus.ready();
    local = new LocalDevice(bus.channel(), 5, parseEds(readFileSync(EDS), { nodeId: 5 }));
    local.start();
    heard = [];
    links = new Inbox();
    emulator = new SlcanEmulator({ bus: "picking" });
    emulator.heard.on((bytes) => heard.push(bytes));
    const connect = emulator.connect.bind(emulator);
    emulator.connect = (host) => {
      const port = connect(host);
      links.push("open");
      return { ...port, close: () => (port.close(), links.push("close")) };
    };
    server = await serveTcp(emulator);
    adapter = { id: "adapter", transport: "tcp", host: server.host, port: server.port, can: [{ bitrate: 250000 }] };
  });

  afterEach(async () => {
    await stopFlow();
    local.stop();
    emulator.dispose();
    await Promise.all([server.close(), bus.dispose()]);
  });

  it("scans with an adapter that is not deployed, and frees it", async () => {
    await startFlow([]);
    const { devices } = await ask("scan", { device: { timeoutMs: 300 } });
    devices.should.have.length(1);
    devices[0].should.have.properties({ nodeId: 5, name: local.objects.get(0x1008, 0) });
    await freed();
    links.items.should.eql(["open", "close"]);
  });

  it("opens a deployed adapter that no node uses, and frees it", async () => {
    await startFlow([deployed()]);
    (await read("Location")).should.eql(LOCATION);
    await freed();
    (await read("Location")).should.eql(LOCATION);
  });

  it("takes the dialog's settings over those of a deployed adapter that is closed", async () => {
    const flow = await startFlow([deployed({ can: [{ listenOnly: true }] })]);
    (await read("Location")).should.eql(LOCATION);
    await freed();
    await flow.deploy([deployed({ can: [{ listenOnly: true }] }), user], "nodes");
    await flow.shows("command", "connected");
    links.items.should.eql(["open", "close", "open"]);
  });

  it("uses the connection that runs on the port, whichever node holds it", async () => {
    const flow = await startFlow([deployed(), user]);
    await flow.shows("command", "connected");
    (await read("Location")).should.eql(LOCATION);
    (await read("Location", { adapter: { ...adapter, id: "new", queueSize: 50 } })).should.eql(LOCATION);
    const slower = { ...adapter, can: [{ bitrate: 125000 }] };
    (await read("Location", { adapter: slower })).problem.should.match(/running with other settings.*deploy first/);
    links.items.should.eql(["open"]);
  });

  it("leaves an adapter closed that a flow has disconnected", async () => {
    const flow = await startFlow([deployed(), user]);
    await flow.shows("command", "connected");
    await flow.input("command", { command: "disconnect" });
    (await ask("scan")).problem.should.match(/not connected: a flow has disconnected it/);
    links.items.should.eql(["open", "close"]);
  }).timeout(10_000);

  it("lets requests take turns on the port", async () => {
    await startFlow([]);
    (await Promise.all([read("Location"), read("Location")])).should.eql([LOCATION, LOCATION]);
  });

  it("opens nothing when listen-only, or for a wrong request", async () => {
    await startFlow([]);
    const listening = { ...adapter, can: [{ listenOnly: true }] };
    for (const route of ["scan", "read", "mapping"]) {
      const body = { objects: [{ object: "1000" }], direction: "transmit" };
      (await ask(route, { ...body, adapter: listening })).problem.should.match(/is listen-only.*turn that off/);
      (await ask(route, { ...body, adapter: undefined })).problem.should.match(/No adapter is chosen/);
      (await ask(route, { ...body, device: { channel: 1 } })).problem.should.match(/has no CAN channel 1/);
    }
    (await read("Locaton")).problem.should.match(/nearest name is Location/);
    (await ask("read")).problem.should.match(/No object is given/);
    (await ask("mapping", { direction: "up" })).problem.should.match(/The direction must be/);
    [links.items, heard].should.eql([[], []]);
  });

  it("says why the adapter is not connected, and what to check on an empty bus", async () => {
    await startFlow([]);
    local.stop();
    (await ask("scan")).should.match({ devices: (found) => found.should.eql([]), advice: /run at 250 kbit\/s/ });
    (await read("1000")).problem.should.match(/Node 5/);
    const simulated = { transport: "simulated", bus: "empty" };
    (await ask("scan", { adapter: simulated })).advice.should.match(/deploy a local device.*"empty"/);
    await server.close();
    (await ask("scan")).problem.should.match(/is not connected.*refused/);
  }).timeout(10_000);

  it("shows each kind of value, and the device's refusal", async () => {
    await startFlow([]);
    local.objects.set({ index: 0x6401, subIndex: 1 }, -7);
    local.objects.set({ index: 0x1017, subIndex: 0 }, 1000);
    const objects = [{ object: "6401:01" }, { object: "1017" }, { object: "1017", dataType: "DOMAIN" }];
    (await ask("read", { objects })).lines.should.eql([
      "6401:01 (Analogue input 1) = -7",
      "1017:00 (Producer heartbeat time) = 1000 (0x03E8)",
      "1017:00 (Producer heartbeat time) = E8 03 (hex, 2 B)",
    ]);
    (await read("5555")).problem.should.match(/^Node 5 refused to read 5555:00/);
  });

  it("reads a PDO's mapping", async () => {
    await startFlow([]);
    const { lines } = await ask("mapping", { direction: "transmit", pdo: 2 });
    lines
      .slice(0, 2)
      .should.eql(["Node 5 has this PDO on COB-ID 0x285:", "6401:01 Analogue input 1, INTEGER16, 16 bits"]);
  });
});

describe("a database's outline", () => {
  beforeEach(() => startFlow([]));
  afterEach(stopFlow);

  it("has ids in hex, and the range that each signal can be given", async () => {
    const text = `BO_ 2147483939 Wide: 8 Motor
 SG_ Bits : 0|8@1- (0.5,10) [0|0] "V" Other
 SG_ Limited : 8|8@1+ (1,-40) [-20|1000] "degC" Other
 SG_ Real : 32|32@1- (1,0) [0|0] "" Other
VAL_ 2147483939 Limited 255 "Fault";
SIG_VALTYPE_ 2147483939 Real : 1;
`;
    const { frames } = await post("database/outline", { upload: uploaded("a.dbc", text) });
    const signals = [
      { name: "Bits", unit: "V", range: [-54, 73.5], labels: [] },
      { name: "Limited", unit: "degC", range: [-20, 215], labels: ["Fault"] },
      { name: "Real", unit: "", labels: [] },
    ];
    frames.should.eql([{ name: "Wide", id: "00000123", length: 8, publisher: "Motor", signals }]);
  });

  it("has an LDF's schedules", async () => {
    const { schedules, bitrate } = await post("database/outline", { file: sample("window-lift.ldf") });
    bitrate.should.equal(19200);
    schedules[0].should.eql({ name: "Normal", slots: ["MotorCommand", "MotorStatus", "PanelStatus"], cycleMs: 60 });
  });
});
