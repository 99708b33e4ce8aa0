const fc = require("fast-check");
const { LinScheduler } = require("#lib/bus/lin-schedule/scheduler");
const { createConnection } = require("#lib/connect");
const { hexBytes } = require("#lib/core/text");
const { Reassembly, segment } = require("#lib/diagnostics/lin-transport/frames");
const { LinMasterTransport, LinSlaveTransport } = require("#lib/diagnostics/lin-transport/index");
const { attachToLinBus, linResponse } = require("#lib/simulation/lin-bus");
const { ManualClock } = require("#support/clock");
const { failure, next } = require("#support/events");

const bus = "lin-transport";
const bytes = (text) => Uint8Array.from(Buffer.from(text, "hex"));
const counting = (length) => Uint8Array.from({ length }, (_, i) => i + 1);
const LONG = ["14100D0102030405", "1421060708090A0B", "14220C0DFFFFFFFF"];

describe("LIN transport: frames", () => {
  const texts = (length) => segment(0x14, counting(length)).map((frame) => hexBytes(frame));

  it("have the standard's layout", () => {
    texts(1).should.eql(["140101FFFFFFFFFF"]);
    texts(6).should.eql(["1406010203040506"]);
    texts(7).should.eql(["1410070102030405", "14210607FFFFFFFF"]);
    texts(13).should.eql(LONG);
    const longest = texts(4095);
    longest.should.have.length(683);
    [0, 15, 16, 682]
      .map((index) => longest[index])
      .should.eql(["141FFF0102030405", "142F5A5B5C5D5E5F", "1420606162636465", "142AFCFDFEFFFFFF"]);
  });

  it("carry any message, whatever came before", () => {
    const noise = fc.array(fc.uint8Array({ minLength: 7, maxLength: 8 }));
    const message = fc.uint8Array({ minLength: 1, maxLength: 4095, size: "max" });
    const carries = (frames, data) => {
      const reassembly = new Reassembly();
      const results = [...frames, ...segment(1, data)].map((frame) => reassembly.take(frame));
      hexBytes(results.at(-1)).should.equal(hexBytes(data));
    };
    fc.assert(fc.property(noise, message, carries), { seed: 17987, numRuns: 60 });
  });

  it("are ignored where the standard forbids them", () => {
    for (const text of ["1400FFFFFFFFFFFF", "1407010203040506", "1410060102030405", LONG[1], "1430", "140101"]) {
      new Reassembly().take(bytes(text)).should.equal("ignored");
    }
  });
});

describe("LIN transport", () => {
  let clock, cleanUps, answers, requests, times, tap;

  beforeEach(() => {
    [clock, cleanUps, answers, requests, times] = [new ManualClock(), [], [], [], []];
    const respond = (id) =>
      id === 0x3d && answers[0] ? linResponse(id, bytes(answers.shift()), "classic") : undefined;
    const receive = ({ id, bytes }) => {
      times.push(clock.now());
      if (id === 0x3c) requests.push(hexBytes(bytes.subarray(0, 8)));
    };
    tap = attachToLinBus(bus, { bitrate: () => 19200, respond, receive }, clock);
  });

  afterEach(async () => {
    for (const cleanUp of cleanUps.reverse()) await clock.run(Promise.resolve(cleanUp()));
    tap.detach();
    await clock.advance(20);
    clock.pendingTimers.should.equal(0);
  });

  async function connect(mode, driver = "virtual") {
    const connection = createConnection({ driver, transport: "simulated", bus, lin: { mode } }, { clock });
    cleanUps.push(() => connection.dispose());
    connection.open();
    await clock.run(connection.ready());
    return connection.linChannel();
  }

  const keep = (transport) => (cleanUps.push(() => transport.close()), transport);
  const master = (lin, options) => keep(new LinMasterTransport(lin, { nad: 0x14, ...options }));

  /** A slave that answers each request with the request. */
  function echo(lin, nad) {
    const slave = keep(new LinSlaveTransport(lin, { nad }));
    const log = [];
    slave.received.on((data) =>
      slave.send(data).then(
        () => log.push(hexBytes(data)),
        (error) => log.push(error.code),
      ),
    );
    slave.failed.on((error) => log.push(error.code));
    return log;
  }

  async function ask(transport, request) {
    await transport.send(request);
    const stop = transport.poll();
    const outcome = await Promise.race([next(transport.received), next(transport.failed)]);
    stop();
    if (outcome instanceof Error) throw outcome;
    return hexBytes(outcome);
  }

  const header = (id, text) =>
    clock.run(new Promise((done) => tap.transfer(id, text && linResponse(id, bytes(text), "classic"), done)));

  for (const driver of ["virtual", "pcan-lin", "mach-eth"]) {
    it(`sends and fetches literal frames on ${driver}`, async () => {
      const transport = master(await connect("master", driver));
      let starts = 0;
      transport.started.on(() => starts++);
      answers = ["1502AABBFFFFFFFF", LONG[0], "1521AAAAAAAAAAAA", ...LONG.slice(1)];
      (await clock.run(ask(transport, counting(13)))).should.equal(hexBytes(counting(13)));
      requests.should.eql(LONG);
      starts.should.equal(1);
    });

    it(`answers as a slave on ${driver}, and then keeps silent`, async () => {
      const log = echo(await connect("slave", driver), 0x14);
      await clock.advance(100);
      for (const frame of LONG) await header(0x3c, frame);
      for (const frame of [...LONG, ""]) {
        await clock.advance(20);
        hexBytes((await header(0x3d)).bytes.subarray(0, 8)).should.equal(frame);
      }
      log.should.eql([hexBytes(counting(13))]);
    });

    for (const optional of [true, false]) {
      it(`shares the answer with a schedule's ${optional ? "SlaveResp" : "plain 3D"} slot on ${driver}`, async () => {
        const lin = await connect("master", driver);
        echo(await connect("slave"), 0x14);
        const scheduler = new LinScheduler(lin, { owner: "the test" });
        cleanUps.push(() => scheduler.stop());
        const frame = { id: 0x3d, length: 8, checksum: "classic" };
        await clock.run(scheduler.start([{ kind: "read", name: "Slot 1", slotMs: 30, frame, optional }]));
        (await clock.run(ask(master(lin), counting(60)))).should.equal(hexBytes(counting(60)));
        scheduler.counters.responses.should.be.above(0);
      });
    }
  }

  it("carries 4,095 bytes each way", async () => {
    echo(await connect("slave"), 0x14);
    const transport = master(await connect("master"), { stMinMs: 0 });
    (await clock.run(ask(transport, counting(4095)))).should.equal(hexBytes(counting(4095)));
  }).timeout(20_000);

  it("keeps ST_min and P2_min", async () => {
    answers = [...LONG];
    await clock.run(ask(master(await connect("master"), { stMinMs: 30, p2MinMs: 200 }), counting(13)));
    const frameMs = 124 / 19.2;
    times
      .slice(1)
      .map((time, i) => Math.round(time - times[i] - frameMs))
      .should.eql([30, 30, 200, 30, 30]);
  });

  it("polls through silence without a fault, and no longer than asked", async () => {
    const lin = await connect("master");
    const answer = ask(master(lin), bytes("22"));
    await clock.advance(3000);
    answers = ["140162FFFFFFFFFF"];
    (await clock.run(answer)).should.equal("62");
    lin.counters.should.match({ noResponses: 0, errors: 0 });
    times = [];
    await clock.advance(500);
    times.should.eql([]);
  });

  it("reports an answer that breaks off, and works afterwards", async () => {
    const transport = master(await connect("master"));
    answers = [LONG[0], LONG[2]];
    await failure(clock.run(ask(transport, bytes("22"))), "PROTOCOL_ERROR", /frame 2 came in place of 1/);
    answers = LONG.slice(0, 2);
    await failure(clock.run(ask(transport, bytes("22"))), "TIMEOUT", /11 of 13 bytes.*N_Cr/);
    answers = ["1401"];
    await failure(clock.run(ask(transport, bytes("22"))), "BUS_ERROR");
    answers = [LONG[2], "140162FFFFFFFFFF"];
    (await clock.run(ask(transport, bytes("22")))).should.equal("62");
  });

  it("has one exchange at a time on a channel", async () => {
    const [lin, slaves] = [await connect("master"), await connect("slave")];
    for (const nad of [1, 2, 3]) echo(slaves, nad);
    const asked = [3, 1, 2].map((nad) => ask(master(lin, { nad }), counting(6 + nad)));
    (await clock.run(Promise.all(asked))).should.eql([9, 7, 8].map((length) => hexBytes(counting(length))));
    requests
      .map((text) => text[1])
      .join("")
      .should.equal("331122");
  });

  it("takes any answer to the wildcard NAD, and fetches none for the functional one", async () => {
    const lin = await connect("master");
    const log = echo(await connect("slave"), 0x14);
    const functional = master(lin, { nad: 0x7e });
    await failure(functional.send(counting(7)), "INVALID_INPUT", /1 to 6 bytes/);
    await clock.run(functional.send(bytes("3E80")));
    const stop = functional.poll();
    await clock.advance(500);
    stop();
    times.should.have.length(1);
    (await header(0x3d)).bytes.should.have.length(0);
    (await clock.run(ask(master(lin, { nad: 0x7f }), counting(7)))).should.equal("01020304050607");
    log.should.eql(["3E80", "01020304050607"]);
  });

  it("sends nothing more after an abort or a close", async () => {
    const lin = await connect("master");
    const [first, second, abort] = [master(lin, { stMinMs: 100 }), master(lin), new AbortController()];
    const aborted = failure(first.send(counting(13), abort.signal), "TIMEOUT");
    const closed = failure(second.send(bytes("22")), "NOT_CONNECTED");
    await clock.advance(50);
    second.close();
    abort.abort(Object.assign(new Error("too late"), { code: "TIMEOUT" }));
    await Promise.all([aborted, closed, clock.advance(1000)]);
    requests.should.eql([LONG[0]]);
  });

  it("fails the exchange and those that wait when the link goes", async () => {
    const lin = await connect("master");
    const failures = [1, 2].map((nad) => failure(ask(master(lin, { nad }), bytes("22")), "NOT_CONNECTED"));
    await clock.advance(200);
    await clock.run(lin.link.close());
    lin.link.open();
    await Promise.all([...failures, clock.advance(500)]);
    requests.should.eql(["010122FFFFFFFFFF"]);
  });

  it("drops, as a slave, a broken request and an answer that the master has passed over", async () => {
    const log = echo(await connect("slave"), 0x14);
    for (const frame of [LONG[0], LONG[2], LONG[0]]) await header(0x3c, frame);
    await clock.advance(1000);
    for (const frame of ["140122FFFFFFFFFF", "150122FFFFFFFFFF"]) await header(0x3c, frame);
    (await header(0x3d)).bytes.should.have.length(0);
    log.should.eql(["PROTOCOL_ERROR", "TIMEOUT", "PROTOCOL_ERROR"]);
  });

  it("refuses bad options, lengths and modes", async () => {
    const [lin, slave] = [await connect("master"), await connect("slave")];
    await failure(() => master(lin, { nad: 0 }), "INVALID_INPUT", /NAD/);
    await failure(() => master(lin, { stMinMs: -1 }), "INVALID_INPUT", /ST_min/);
    await failure(() => master(slave), "UNSUPPORTED", /master/);
    await failure(() => echo(lin, 1), "UNSUPPORTED", /slave/);
    await failure(() => echo(slave, 0x7f), "INVALID_INPUT", /wildcard/);
    for (const length of [0, 4096]) await failure(master(lin).send(counting(length)), "INVALID_INPUT", /1 to 4095/);
    requests.should.eql([]);
  });
});
