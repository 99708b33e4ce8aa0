const net = require("node:net");
const path = require("node:path");
const { once } = require("node:events");
const { adminAuth, post, tokenOf } = require("#support/admin");
const { ROOT, startNodeRed } = require("#support/node-red");

const TAB = { id: "tab", type: "tab" };
const sender = (payload, adapter = {}) => [
  TAB,
  { id: "bench", type: "canlin-adapter", name: "Bench", driver: "virtual", bus: "monitor", ...adapter },
  { id: "tick", z: "tab", type: "inject", repeat: "0.02", payload, payloadType: "str", wires: [["out"]] },
  { id: "out", z: "tab", type: "canlin-can-out", adapter: "bench", wires: [] },
];

describe("the bus monitor's routes, for a read-only user", function () {
  this.timeout(60_000);
  let nodeRed, gateway;
  let connections = 0;

  const ask = async (route, body) =>
    JSON.parse((await post(`${nodeRed.url}/canlin/monitor/${route}`, body, tokens.reader)).text);
  async function pollUntil(query, test) {
    for (;;) {
      const answer = await ask("poll", { viewer: "test", ...query });
      if (answer.problem) throw new Error(answer.problem);
      if (answer.bus && test(answer.bus)) return answer;
    }
  }

  const tokens = {};
  before(async () => {
    gateway = net.createServer((socket) => (connections++, socket.destroy())).listen(0, "127.0.0.1");
    await once(gateway, "listening");
    const { port } = gateway.address();
    const flows = [
      { id: "idle", type: "canlin-adapter", name: "Idle", driver: "slcan", transport: "tcp", host: "127.0.0.1", port },
      { id: "db", type: "canlin-database", file: path.join(ROOT, "docs", "samples", "engine.dbc") },
    ];
    const settings = { adminAuth: adminAuth({ reader: "read", admin: "*" }) };
    nodeRed = await startNodeRed({ flows: [...sender("200#03151800"), ...flows], settings });
    for (const user of ["reader", "admin"]) tokens[user] = await tokenOf(nodeRed.url, user);
  });
  after(() => Promise.all([nodeRed?.stop(), gateway?.close()]));

  it("show a deployed adapter's frames with a deployed database's signals, and export them", async () => {
    const { buses, bus } = await pollUntil({ bus: "bench/0" }, ({ ids }) => ids.rows[0]?.count >= 3);
    buses.map(({ label }) => label).should.eql(["CAN · Bench", "CAN · Idle"]);
    bus.databases.should.eql([{ id: "db", label: "engine.dbc" }]);
    bus.ids.rows.should.match([{ id: "200", name: "GearboxData", text: "Gear = Drive, VehicleSpeed = 54 km/h" }]);
    (await ask("export", { viewer: "test" })).text.should.match(/^(\(\d+\.\d{6}\) can0 200#03151800\n){3,}$/);
  });

  it("show an unused adapter as closed, and leave it so", async () => {
    await pollUntil({ bus: "bench/0" }, () => true);
    await pollUntil({ viewer: "second", bus: "idle/0" }, () => true);
    await pollUntil({ bus: "bench/0", clears: 1 }, ({ ids }) => ids.rows[0]?.count >= 10);
    (await ask("poll", { viewer: "second", bus: "idle/0" })).bus.status.state.should.equal("closed");
    connections.should.equal(0);
  });

  it("follow a redeploy, and find adapters inside subflows", async () => {
    await pollUntil({ bus: "bench/0" }, ({ ids }) => ids.rows.length === 1);
    const subflow = [
      { id: "sub", type: "subflow", name: "Cell", in: [], out: [] },
      { id: "inner", z: "sub", type: "canlin-adapter", name: "Inner", driver: "virtual", bus: "cell" },
      { id: "cell", z: "tab", type: "subflow:sub", x: 0, y: 0, wires: [] },
    ];
    (
      await post(`${nodeRed.url}/flows`, [...sender("321#01", { name: "Renamed" }), ...subflow], tokens.admin)
    ).status.should.equal(204);
    const query = { bus: "bench/0", view: "trace" };
    const { buses, bus } = await pollUntil(query, ({ trace }) => trace.lines[0].id === "321");
    buses.map(({ label }) => label).should.eql(["CAN · Renamed", "CAN · Inner"]);
    bus.should.have.properties({ databases: [] });
    bus.trace.gaps.should.equal(1);
  });
});
