const { failure } = require("#support/events");
const { startFlow, stopFlow } = require("#support/flow");

const adapter = (id, more) => ({ id, type: "canlin-adapter", driver: "virtual", can: [{ dataBitrate: 2e6 }], ...more });

/** `out` sends on one adapter, and `in` listens on another one on the same bus. */
async function pair({ input, output, near, far, more = [] } = {}) {
  const flow = await startFlow([
    adapter("near", near),
    adapter("far", far),
    { id: "out", type: "canlin-can-out", adapter: "near", ...output },
    { id: "in", type: "canlin-can-in", adapter: "far", ...input },
    ...more,
  ]);
  await flow.shows("in", "connected");
  const send = (payload, rest) => flow.input("out", { payload, ...rest });
  const topics = async (count) => (await flow.output("in").take(count)).map((msg) => msg.topic);
  return { flow, send, topics, received: flow.output("in") };
}

describe("can in and can out", () => {
  afterEach(stopFlow);

  it("gives a frame in the shape that node-red-contrib-socketcan users know", async () => {
    const { send, received } = await pair();
    const before = Date.now();
    await send("2A1#C0DE");
    const { topic, payload } = await received.one();
    const { timestamp, ...rest } = payload;
    topic.should.equal("2A1");
    timestamp.should.be.within(before, Date.now());
    rest.should.eql({
      ...{ canid: 0x2a1, ext: false, rtr: false, canfd: false, brs: false, err: false },
      ...{ dlc: 2, data: [0xc0, 0xde], rawData: Buffer.from([0xc0, 0xde]) },
    });
  });

  it("takes its own output back after JSON, for every kind of frame", async () => {
    const { send, received } = await pair();
    for (const text of ["123#", "00000123#01", "1FFFFFFF#R8", "123##1" + "AB".repeat(64), "7FF##0"]) {
      await send(text);
      const first = (await received.one()).payload;
      await send(JSON.parse(JSON.stringify(first)));
      const second = (await received.one()).payload;
      second.should.eql({ ...first, timestamp: second.timestamp });
    }
  });

  it("sends an array in order, and none of it if one frame is wrong", async () => {
    const { send, topics } = await pair();
    await failure(send(["001#", "002#ABC"]), "INVALID_INPUT", /payload\[1\].*None of the frames was sent/);
    await send(["003#", { id: 4, data: [] }, "005#R"]);
    (await topics(3)).should.eql(["003", "004", "005"]);
  });

  for (const payload of [
    { data: [1] },
    "zz#11",
    "2A1#ABC",
    { canid: 1, data: [256] },
    { canid: 1, data: "DE,AD" },
    null,
  ]) {
    it(`refuses ${JSON.stringify(payload)} and sends nothing`, async () => {
      const { flow, send, topics } = await pair();
      const error = await failure(send(payload), "INVALID_INPUT");
      error.cause.code.should.equal("INVALID_INPUT");
      await flow.shows("out", "invalid input");
      await send("700#");
      (await topics(1)).should.eql(["700"]);
    });
  }

  it("says to set canfd for 16 bytes", async () => {
    const { send } = await pair();
    await failure(send({ canid: 1, data: Buffer.alloc(16) }), "INVALID_INPUT", /set canfd/);
  });

  it("prefers the node's id to the message's", async () => {
    const { send, topics } = await pair({ output: { canId: "0x00000055" } });
    await send([1, 2], { canid: 9 });
    await send("123#11");
    await send({ canid: 7, ext: false, data: [1] });
    (await topics(3)).should.eql(["00000055", "00000055", "00000055"]);
  });

  it("filters by id, range and mask", async () => {
    const { send, topics } = await pair({ input: { filter: "123, 180-1FF, 580/780" } });
    await send(["122#", "123#", "00000123#", "17F#", "1FF#", "600#", "5FF#"]);
    (await topics(3)).should.eql(["123", "1FF", "5FF"]);
  });

  it("gives frames sent through its own adapter only when asked", async () => {
    const own = { id: "own", type: "canlin-can-in", adapter: "near", ownFrames: true };
    const { flow, send } = await pair({ more: [own, { id: "plain", type: "canlin-can-in", adapter: "near" }] });
    await send("123#01");
    (await flow.output("own").one()).should.have.properties({ topic: "123", own: true });
    await flow.output("in").one();
    flow.output("plain").items.should.be.empty();
  });

  it("passes only changes, per id", async () => {
    const { send, received } = await pair({ input: { onlyOnChange: true } });
    await send(["001#01", "002#01", "001#01", "001#02", "002#01", "001#0200", "003#"]);
    const seen = (await received.take(5)).map(({ topic, payload }) => `${topic} ${payload.data}`);
    seen.should.eql(["001 1", "002 1", "001 2", "001 2,0", "003 "]);
  });

  it("ends on the newest frame under a rate limit", async () => {
    const { send, received } = await pair({ input: { rateLimitMs: "50" } });
    await send(["001#01", "001#02", "001#03"]);
    (await received.take(2)).map((msg) => msg.payload.data[0]).should.eql([1, 3]);
  });

  it("gives each listener bytes of its own", async () => {
    const { flow, send, received } = await pair({ more: [{ id: "other", type: "canlin-can-in", adapter: "far" }] });
    const data = Buffer.from([1]);
    const sent = send({ canid: 1, data });
    data[0] = 9;
    await sent;
    (await received.one()).payload.rawData[0] = 7;
    [...(await flow.output("other").one()).payload.rawData].should.eql([1]);
  });

  it("keeps channels apart", async () => {
    const two = { can: [{}, {}] };
    const first = { id: "first", type: "canlin-can-in", adapter: "far" };
    const { flow, send, topics } = await pair({
      near: two,
      far: two,
      output: { channel: "1" },
      input: { channel: 1 },
      more: [first],
    });
    await send("111#");
    (await topics(1)).should.eql(["111"]);
    flow.output("first").items.should.be.empty();
  });

  it("refuses a burst beyond the queue, whole", async () => {
    const { send, topics } = await pair({ near: { queueSize: 2 } });
    await failure(send(["001#", "002#", "003#"]), "QUEUE_FULL");
    await send("004#");
    (await topics(1)).should.eql(["004"]);
  });

  it("sends nothing on a listen-only channel", async () => {
    const { send } = await pair({ near: { can: [{ listenOnly: true }] } });
    await failure(send("001#"), "UNSUPPORTED", /listen-only/);
  });
});
