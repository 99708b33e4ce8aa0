/** What users stored with a release. The fixtures never change: a new format version gets new ones beside them. */
const path = require("node:path");
const { frameText, readTrace } = require("#lib/index");
const { startFlow, stopFlow } = require("#support/flow");
const VERSION_1 = require("../fixtures/version-1.json");

describe("a flow of version 1", () => {
  let flow;
  before(async () => (flow = await startFlow(VERSION_1.filter(({ type }) => type !== "tab"))));
  after(stopFlow);
  const answer = async (id, msg) => (await flow.input(id, msg), (await flow.output(id).one()).payload);

  it("starts every node", () => {
    for (const { id, type } of VERSION_1.slice(1)) {
      flow.node(id).type.should.equal(type);
      flow.statuses(id).items.should.not.containDeep([{ text: "invalid settings" }], id);
    }
    flow.log.items.filter(({ level }) => level === "error").should.eql([]);
  });

  it("sends and receives frames", async () => {
    await flow.shows("can-in", /connected/);
    await flow.input("can-out", { payload: [1, 2] });
    const frame = await flow.output("can-in").until((all) => all.find(({ topic }) => topic === "123"));
    frame.payload.should.have.properties({ canid: 0x123, data: [1, 2] });
    (await answer("adapter-command")).should.eql({ millivolts: 2500 });
    (await answer("lin-request")).should.have.properties({ linid: 0x10, data: [1, 2] });
  });

  it("talks to CANopen devices", async () => {
    (await answer("sdo-read")).should.equal(0x47);
    (await answer("scan")).map(({ nodeId }) => nodeId).should.eql([5, 16]);
    (await flow.output("pdo-in").one()).should.have.properties({ topic: "inputs", payload: 0 });
    Object.values((await flow.output("sensor").one()).payload)[0].should.be.a.Number();
  });

  it("works with signals, diagnostics and traces", async () => {
    const frame = await answer("encode", { payload: 3200 });
    await flow.input("decode", { payload: frame });
    (await flow.output("decode").one()).should.have.properties({ topic: "EngineSpeed", payload: 800, unit: "rpm" });
    Buffer.from(await answer("diagnostic"))
      .toString("latin1", 3)
      .should.equal("VERS10N0NE0000001");
    (await flow.output("replay", 1).one()).replay.frames.should.equal(5);
  });
});

describe("a trace of version 1", () => {
  it("gives every frame with its time", async () => {
    const frames = [];
    for await (const frame of readTrace(path.join(__dirname, "..", "fixtures", "version-1.log"))) {
      frames.push([frame.timestampMs - 1735689600000, frameText(frame)]);
    }
    frames.should.eql([
      [0, "123#DEAD"],
      [250, "00000123#"],
      [500, "2A1#R4"],
      [750, `18FEF100##1${"A5".repeat(12)}`],
      [1000, "7FF##001"],
    ]);
  });
});
