const { attachToCanBus, channelBusName } = require("#lib/simulation/can-bus");
const { attachToLinBus } = require("#lib/simulation/lin-bus");
const { FULL } = require("#support/faults");
const { NODES, REFERENCES, byId, isConfigNode, messagesFor, surroundings } = require("#support/fuzz/bench");
const { Dice } = require("#support/fuzz/dice");
const { freshHost, idle } = require("#support/fuzz/host");
const { ANY, LONGEST_ARRAY, replaced, sparse, spied } = require("#support/fuzz/values");
const { freshVerdict } = require("#support/fuzz/verdict");

const CASES = FULL ? Infinity : 80;
const ESSENTIAL = ["id", "type", ...REFERENCES, "channel", "network", "file", "upload", "profile", "allowRisky"];

describe("any value in a message", () => {
  const verdict = freshVerdict();
  const host = freshHost(verdict);
  let taps, onBus;

  beforeEach(() => {
    const count = () => void onBus++;
    taps = NODES.filter(({ bus }) => bus).flatMap(({ bus }) => [
      ...[0, 1].map((index) => attachToCanBus(channelBusName(bus, index), { bitrate() {}, receive: count })),
      attachToLinBus(bus, { bitrate: () => 19_200, respond: count, noise: count }, host.clock),
    ]);
  });
  afterEach(() => taps.forEach((tap) => tap.detach()));

  /** The node without every setting that it can do without, so that the message decides. */
  async function bare(node) {
    let config = node;
    for (const key of Object.keys(node).filter((name) => !ESSENTIAL.includes(name))) {
      const without = { ...config, [key]: undefined };
      host.start([without]);
      if (host.nodes.get(node.id).errors.length === 0) config = without;
      await host.stop([node.id]);
    }
    return config;
  }

  /** How each of the messages ends on a node that has just started. */
  async function outcomes(id, messages) {
    const codes = [];
    for (const msg of messages) codes.push((await host.input(id, msg))?.code);
    return codes;
  }

  async function give(id, msg) {
    await idle();
    onBus = 0;
    let refusal;
    const ended = host.give(id, msg).then((error) => (refusal = error?.code === "INVALID_INPUT" && error));
    await idle();
    if (refusal && onBus > 0) verdict.note(`sent although refused: ${refusal.message}`);
    await host.clock.run(ended, 600_000);
  }

  async function attack(config, dice) {
    const { id } = config;
    host.start([config]);
    await host.clock.advance(500);
    const places = [];
    for (const good of messagesFor(config)) {
      const paths = new Map();
      verdict.subject = good;
      await host.input(id, spied(good, paths));
      places.push(...Array.from(paths.values(), (path) => ({ good, path })));
    }
    const cases = places.flatMap((place) => ANY.map((make) => ({ ...place, make })));
    for (const { good, path, make } of dice.sample(cases, CASES)) {
      const msg = replaced(structuredClone(good), path, make());
      verdict.subject = { ...msg };
      await give(id, msg);
    }
    verdict.subject = "good messages afterwards";
    const used = await outcomes(id, structuredClone(messagesFor(config)));
    await host.stop([id]);
    host.start([config]);
    await host.clock.advance(500);
    const fresh = await outcomes(id, structuredClone(messagesFor(config)));
    if (used.some((code, index) => code && !fresh[index])) verdict.note(`${used} where a new node gives ${fresh}`);
    await host.stop([id]);
  }

  it("reaches every type of node", () => {
    [...new Set(NODES.map(({ type }) => type))].sort().should.eql([...host.types.keys()].sort());
  });

  for (const id of ["can-out", "can-scheduler", "record", "decode", "lin-response", "lin-scheduler"]) {
    verdict.test(`is refused at once by ${id} if it is an endless sparse array`, async () => {
      host.start([...surroundings(byId(id)), { ...byId(id), waitForStart: false }]);
      for (const payload of [sparse(LONGEST_ARRAY), sparse(LONGEST_ARRAY, {})]) {
        (await host.input(id, { payload, linid: 1 })).code.should.equal("INVALID_INPUT");
      }
      // Here each hole stands for msg.linid.
      (await host.input(id, { command: "clear", payload: sparse(LONGEST_ARRAY, {}), linid: 1 })).code.should.equal(
        "INVALID_INPUT",
      );
    });
  }

  verdict.test("only triggers a scheduler's command if it is a payload that cannot be a number", async () => {
    host.start([...surroundings(byId("can-scheduler")), byId("can-scheduler")]);
    [await host.input("can-scheduler", { command: "stop", payload: Symbol("odd") })].should.eql([undefined]);
  });

  for (const node of NODES.filter((other) => !isConfigNode(other))) {
    verdict.test(`ends once and in our words at ${node.id}, which works on`, async () => {
      const dice = new Dice(node.id);
      host.start(surroundings(node));
      await attack(node, dice);
      await attack(await bare(node), dice);
    });
  }
});
