/** The contract on a link that works. */
const fc = require("fast-check");
const should = require("should");
const { canFrame } = require("#lib/core/frame");
const { frameText, parseFrameText } = require("#lib/core/frame-text");
const { anyId } = require("#lib/core/id-filter");
const { failure } = require("#support/events");
const { FD_LENGTHS, dataFrames, fdFrames, numberedFrames } = require("#support/frames");

const frames = (...texts) => texts.map(parseFrameText);
const EDGES = frames("000#", "7FF#FF", "00000000#", "000007FF#00", "1FFFFFFF#FFFFFFFFFFFFFFFF", "123#R", "1ABCDEF0#R");
/** Every byte value, so also each one that frames a message in some protocol. */
const ALL_BYTES = Array.from({ length: 32 }, (_, i) =>
  canFrame({ id: i, data: Array.from({ length: 8 }, (_, j) => i * 8 + j) }),
);
const MIXED = [...EDGES, ...fc.sample(dataFrames, { seed: 7, numRuns: 25 })];

function checkRefused(error) {
  should.exist(error, "the settings were accepted");
  error.code.should.be.oneOf("UNSUPPORTED", "INVALID_CONFIG");
}

function trafficContract({ traits, hasEmulator, test }) {
  test("opens, and says in plain values what it is", async (rig) => {
    await rig.connect();
    const { identity, state, counters } = rig.connection;
    state.should.equal("connected");
    identity.model.should.match(/\w/);
    Object.values(identity).should.matchEach((value) => (typeof value).should.not.be.oneOf("object", "bigint"));
    Boolean(identity.silent).should.equal(!traits.answers);
    counters.malformed.should.equal(0);
  });

  test("carries every kind of classic frame both ways, exact and in order", async (rig) => {
    await rig.connect();
    await rig.checkBothWays([...MIXED, ...ALL_BYTES]);
    rig.connection.counters.malformed.should.equal(0);
  });

  test(`${traits.remoteLength ? "keeps" : "refuses"} the length of a remote frame`, async (rig) => {
    await rig.connect();
    if (traits.remoteLength) return rig.checkBothWays(frames("2A1#R4", "000002A1#R8"));
    await rig.run(failure(rig.connection.channel().send(frames("2A1#R4")), "UNSUPPORTED"));
    await rig.checkOut(EDGES);
    rig.onBus[0].should.have.length(EDGES.length);
  });

  test("stamps frames in epoch milliseconds, and leaves them alone afterwards", async (rig) => {
    await rig.connect();
    const kept = [];
    rig.connection.channel().subscribe(anyId, (frame) => kept.push(frame));
    const start = rig.clock.epochMs();
    await rig.checkIn(MIXED);
    kept.map(frameText).should.eql(MIXED.map(frameText));
    for (const { timestampMs } of kept) timestampMs.should.be.within(start, rig.clock.epochMs());
  });

  test("lets local services hear its own frames once", async (rig) => {
    await rig.connect();
    await rig.checkOut(EDGES);
    await rig.advance(2000);
    [rig.own[0], rig.received[0]].should.eql([EDGES.map(frameText), []]);
  });

  test("carries a burst without loss", async (rig) => {
    await rig.connect();
    await rig.checkBothWays(numberedFrames(300));
    rig.connection.channel().counters.should.have.properties({ sent: 300, received: 300, notSent: 0, overruns: 0 });
  });

  for (const bitrate of [125_000, 1_000_000]) {
    test(`runs at ${bitrate} bit/s`, async (rig) => {
      await rig.connect([{ bitrate }]);
      await rig.checkBothWays(EDGES);
    });
  }

  for (const bitrate of [33_300, 83_300, 700_000, 800_000]) {
    test(`runs at ${bitrate} bit/s or refuses to`, async (rig) => {
      const refusal = await rig.refusalOf([{ bitrate }]);
      if (!refusal) return rig.checkBothWays(EDGES);
      checkRefused(refusal);
      refusal.message.should.match(/bit\/s/);
    });
  }

  test("opens with no CAN channel, or refuses to", async (rig) => {
    const refusal = await rig.refusalOf([]);
    if (refusal) return checkRefused(refusal);
    await rig.advance(5000);
    [rig.connection.state, rig.connection.counters.reconnects].should.eql(["connected", 0]);
  });

  if (traits.channels > 1) {
    test("keeps its channels apart, each at its own bit rate", async (rig) => {
      const can = Array.from({ length: traits.channels }, (_, i) => ({ bitrate: i % 2 ? 250_000 : 500_000 }));
      await rig.connect(can);
      for (const index of can.keys()) await rig.checkBothWays(numberedFrames(2, index), index);
      const expected = can.map((_, index) => numberedFrames(2, index).map(frameText));
      [rig.onBus, rig.received, rig.own].should.eql([expected, expected, expected]);
    });
  }

  test(traits.listenOnly ? "is truly listen-only when asked" : "refuses listen-only", async (rig) => {
    if (!traits.listenOnly) return checkRefused(await rig.refusalOf([{ listenOnly: true }]));
    await rig.connect([{ listenOnly: true }]);
    await rig.checkIn(EDGES);
    await rig.run(failure(rig.connection.channel().send(EDGES), "UNSUPPORTED", /listen-only/));
    // The adapter itself must be in that mode, or it would acknowledge frames: go round the channel's own check.
    if (hasEmulator) rig.connection.session.driver.transmit(0, EDGES[1], () => {});
    await rig.advance(2000);
    rig.onBus[0].should.eql([]);
  });

  test(traits.fd ? "carries CAN FD frames of every length, among classic ones" : "refuses CAN FD", async (rig) => {
    const can = [{ dataBitrate: 2_000_000 }];
    if (!traits.fd) return checkRefused(await rig.refusalOf(can));
    await rig.connect(can);
    const lengths = FD_LENGTHS.map((length) => canFrame({ id: length, fd: true, data: Array(length).fill(length) }));
    await rig.checkBothWays([...lengths, ...EDGES, ...fc.sample(fdFrames, { seed: 8, numRuns: 25 })]);
  });

  test("refuses a CAN FD frame on a classic channel", async (rig) => {
    await rig.connect();
    await rig.run(failure(rig.connection.channel().send(frames("123##1AA")), "UNSUPPORTED"));
    await rig.advance(100);
    rig.onBus[0].should.eql([]);
  });

  test("takes a quiet bus for no fault, and puts nothing on it by opening, probing or closing", async (rig) => {
    await rig.connect();
    const warnings = [...rig.warnings];
    await rig.advance(30_000);
    rig.connection.state.should.equal("connected");
    rig.connection.counters.should.eql({ reconnects: 0, malformed: 0, discarded: 0, dropped: 0 });
    await rig.run(rig.connection.close());
    await rig.advance(1000);
    [rig.onBus[0], rig.warnings].should.eql([[], warnings]);
  });

  test("sends accepted frames once before it closes, and opens again", async (rig) => {
    await rig.connect();
    await rig.run(Promise.all([rig.connection.channel().send(MIXED), rig.connection.close()]));
    rig.stations[0].send(EDGES[0]);
    await rig.advance(1000);
    rig.connection.open();
    await rig.run(rig.connection.ready());
    await rig.advance(3000);
    [rig.onBus[0], rig.received[0]].should.eql([MIXED.map(frameText), []]);
    await rig.checkBothWays(EDGES);
  });

  if (!hasEmulator) return;

  test("takes its input in any chunking", async (rig) => {
    rig.wire.recutBytes = 1;
    await rig.connect();
    for (const size of [1, 2, 3, 7, 64, Infinity]) {
      rig.wire.recutBytes = size;
      await rig.checkBothWays(MIXED);
    }
    rig.connection.counters.should.eql({ reconnects: 0, malformed: 0, discarded: 0, dropped: 0 });
  });

  test("keeps frames and replies apart when they cross", async (rig) => {
    await rig.connect();
    const [sent, answers] = [numberedFrames(100, 0x601), numberedFrames(100, 0x581)];
    let count = 0;
    rig.connection.channel().subscribe(anyId, (_, own) => own && rig.stations[0].send(answers[count++]));
    await rig.checkOut(sent);
    await rig.advance(1000);
    rig.received[0].should.eql(answers.map(frameText));
  });

  test("counts noise, makes no frame of it, and goes on", async (rig) => {
    await rig.connect();
    for (let round = 0; round < 3; round++) {
      const before = rig.connection.counters.malformed;
      rig.emulator.write(traits.noise);
      await rig.checkIn(EDGES);
      await rig.checkOut(EDGES);
      rig.connection.counters.malformed.should.equal(before + 1);
    }
    rig.connection.counters.reconnects.should.equal(0);
  });
}

module.exports = { EDGES, trafficContract };
