const { failure } = require("#support/events");
const { ownNodesOf } = require("#support/examples");
const { startFlow, stopFlow } = require("#support/flow");

const node = (id, type, more) => ({ id, type: `canlin-${type}`, ...more });
const adapter = (id) => node(id, "adapter", { driver: "virtual", bus: "sensor", can: [{ bitrate: 250000 }] });

async function start(settings, kpa = 150) {
  const flow = await startFlow([
    adapter("field"),
    node("p3x", "local-device", { adapter: "field", profile: "p3x" }),
    adapter("master"),
    node("device", "device", { adapter: "master", nodeId: 1 }),
    node("reset", "nmt", { device: "device", command: "reset" }),
    node("link", "adapter-command", { adapter: "master" }),
    node("sensor", "sensor", { device: "device", ...settings }),
  ]);
  await flow.shows("p3x", /operational/);
  await flow.input("p3x", { payload: kpa });
  return flow;
}

const gives = (flow, value, id = "sensor") => flow.output(id).until((all) => all.find((msg) => msg.payload === value));

describe("sensor node", () => {
  afterEach(stopFlow);

  it("gives pressure in its real unit with nothing but the device chosen", async () => {
    const flow = await start({}, 101.325);
    (await gives(flow, 101.325)).should.have.properties({
      topic: "pressure",
      unit: "kPa",
      sensor: { nodeId: 1, input: 1, valid: true, overload: false, negativeOverload: false },
    });
    await flow.shows("sensor", "101.325 kPa");
  });

  it("shows an overload in the message and the status", async () => {
    const flow = await start({ unit: "bar", mode: "poll", periodMs: "20" }, 260);
    (await gives(flow, 2.6)).sensor.overload.should.equal(true);
    await flow.shows("sensor", "overload");
  });

  it("sends results to the second output only, and keeps the message", async () => {
    const flow = await start({ mode: "manual", unit: "mbar" });
    await flow.input("sensor", { command: "read", mine: 7 });
    const result = await flow.output("sensor", 1).until((all) => all[0]);
    result.should.have.properties({ command: "read", mine: 7, payload: 1500, unit: "mbar" });
    flow.output("sensor").items.should.eql([]);
  });

  it("calibrates the simulated P-3x, which keeps only what was stored", async () => {
    const flow = await start({ mode: "manual", unit: "bar", allowRisky: true }, -88);
    const run = async (command, payload) => (await flow.input("sensor", { command, payload })).payload;
    const afterReset = async () => {
      await flow.input("reset");
      return run("read");
    };
    (await run("calibrate-1", -0.9)).should.equal(-0.9);
    await flow.input("p3x", { payload: 245 });
    (await run("calibrate-2", "2.5")).should.equal(2.5);
    (await run("offset", 0.1)).should.equal(2.4);
    (await run("store")).should.equal(true);
    (await run("autozero")).should.equal(0);
    (await afterReset()).should.equal(2.4);
    await run("restore");
    (await afterReset()).should.equal(2.45);
  });

  it("goes on after a reconnect, and refuses commands meanwhile", async () => {
    const flow = await start({ mode: "timer", periodMs: 20 });
    await gives(flow, 150);
    await flow.input("link", { command: "disconnect" });
    await failure(flow.input("sensor", { command: "autozero" }), "NOT_CONNECTED");
    await flow.input("p3x", { payload: 42 });
    await flow.input("link", { command: "connect" });
    (await gives(flow, 42)).unit.should.equal("kPa");
  });

  it("refuses bad commands, and restore unless the node allows it", async () => {
    const flow = await start({ mode: "manual" });
    for (const [msg, text] of [
      [{ payload: 1 }, /msg.command must be/],
      [{ command: "calibrate-1" }, /must be a number/],
      [{ command: "offset", payload: "" }, /must be a number/],
      [{ command: "restore", allowRisky: true }, /Allow restore/],
    ]) {
      (await failure(flow.input("sensor", msg), "INVALID_INPUT")).message.should.match(text);
    }
  });

  it("refuses a unit of another quantity", async () => {
    const flow = await start({ unit: "°C" });
    await flow.log.until((all) => all.find(({ text }) => /measures in kPa, which cannot be converted/.test(text)));
    await flow.shows("sensor", "invalid settings");
  });

  it("runs its example", async () => {
    const flow = await startFlow(ownNodesOf("Read a pressure sensor"));
    await flow.input("sensor-p3x", { payload: 120 });
    (await gives(flow, 1.2, "sensor-sensor")).unit.should.equal("bar");
  });
});
