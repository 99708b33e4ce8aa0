const { hexBytes } = require("#lib/core/text");
const { failure } = require("#support/events");
const { OK } = require("./printed");
const { Rig, bytes, use } = require("./rig");

const MASTER = { lin: { mode: "master" } };
const READ_ID_1 = "02 01 81 81 01";
const slot = (id, more) => ({ id, length: 2, checksum: "enhanced", slotMs: 20, ...more });
const TABLE = [slot(0x10, { data: bytes("0102") }), slot(0x01, { length: 1 })];

describe("PCAN-LIN LIN", () => {
  const rigFor = use(Rig);

  it("reads a slave with the bytes that the vendor gives, after setting length and checksum type", async () => {
    const rig = await rigFor(MASTER).connect();
    rig.script.set(READ_ID_1, [OK, "02 A9 81 12 34 56 78 9A BC DE FF 27"]);
    hexBytes((await rig.run(rig.connection.lin.read(1, 8, "classic"))).data).should.equal("123456789ABCDEFF");
    await rig.run(rig.connection.lin.read(1, 8, "classic"));
    rig.requests.should.eql(["02 03 AB 04 01 08 A5", "02 03 AC 01 01 00 AF", READ_ID_1, READ_ID_1]);
  });

  it("puts each error code into words, and gives it the request's id", async () => {
    const rig = await rigFor(MASTER).connect();
    const errors = [];
    for (let code = 0x41; code <= 0x4b; code++) {
      rig.script.set(READ_ID_1, [OK, hexBytes([2, 0xa1, code, 0xa1 ^ code])]);
      const expected = code === 0x49 || code === 0x4a ? "NO_RESPONSE" : "BUS_ERROR";
      errors.push(await failure(rig.run(rig.connection.lin.read(1, 2)), expected, /^LIN frame 0x01/));
    }
    const kinds = "bus framing framing sync parity parity bit checksum no-response no-response bus";
    errors.map(({ cause }) => cause.kind).should.eql(kinds.split(" "));
    new Set(errors.map(({ message }) => message)).size.should.equal(11);
  });

  it("does not give a read the error of an earlier frame, nor another id's data", async () => {
    const rig = await rigFor(MASTER).connect();
    rig.script.set(READ_ID_1, ["02 A1 4A EB", OK, "02 A3 82 07 07 21", "02 A3 81 01 02 21"]);
    hexBytes((await rig.run(rig.connection.lin.read(1, 2))).data).should.equal("0102");
    rig.faults.should.match([{ kind: "no-response" }]);
    rig.linFrames.map(([text]) => text).should.eql(["02#0707", "01#0102"]);
  });

  it("ends a read that the module says nothing about, and keeps the link", async () => {
    const rig = await rigFor(MASTER).connect();
    rig.script.set(READ_ID_1, [OK]);
    await failure(rig.run(rig.connection.lin.read(1, 2)), "TIMEOUT", /forward mask/);
    rig.connection.state.should.equal("connected");
  });

  it("sets time-outs that suit a slow bus", async () => {
    const rig = await rigFor({ lin: { mode: "master", bitrate: 2400 } }).connect();
    rig.linBitrate = 2400;
    rig.answers.set(0x3b, "0102030405060708DF");
    (await rig.run(rig.connection.lin.read(0x3b, 8))).data.should.have.length(8);
    await rig.command("reset-lin-timeouts");
    await failure(rig.run(rig.connection.lin.read(0x3b, 8)), "NO_RESPONSE", /too slow/);
  });

  it("fails a write that another node disturbs", async () => {
    const rig = await rigFor(MASTER).connect();
    rig.answers.set(0x10, "0304A8");
    await failure(rig.run(rig.connection.lin.write(0x10, bytes("0102"))), "BUS_ERROR", /bit error/);
  });

  it("keeps a response's layout while the id is also expected with another", async () => {
    const rig = await rigFor({ lin: { mode: "slave" } }).connect();
    await rig.run(rig.connection.lin.setResponse(1, bytes("FF")));
    await rig.run(rig.connection.lin.expect(1, 2, "classic"));
    (await rig.header(1)).should.equal("FF3E");
    await rig.run(rig.connection.lin.clearResponse(1));
    await rig.header(1, "0102FC");
    rig.linFrames.should.eql([
      ["01#FF", true],
      ["01#0102", false],
    ]);
  });

  it("says which tables its scheduler can run", async () => {
    const { fits } = (await rigFor(MASTER).connect()).linDriver.scheduler;
    [TABLE, Array(50).fill(slot(1)), [slot(1, { slotMs: 5 }), slot(1, { slotMs: 65535 })]].should.matchEach(fits);
    const unfit = [
      [],
      Array(51).fill(slot(1)),
      ...[4, 7.5, 65536].map((slotMs) => [slot(1, { slotMs })]),
      ...[{ length: 3 }, { checksum: "classic" }, { data: bytes("0102") }].map((other) => [slot(1), slot(1, other)]),
    ];
    unfit.filter(fits).should.be.empty();
  });

  for (const [schedulerLocksData, linEcho] of [
    [false, true],
    [true, false],
  ]) {
    describe(`scheduler, with data ${schedulerLocksData ? "locked, no" : "free, an"} echo`, () => {
      async function running() {
        const rig = await rigFor(MASTER, { schedulerLocksData, linEcho }).connect();
        rig.answers.set(1, "FF3E");
        await rig.run(rig.linDriver.scheduler.start(TABLE));
        return rig;
      }
      /** The different frames on the bus in the time to come. */
      async function traffic(rig) {
        await rig.clock.advance(10);
        rig.onLin.length = 0;
        await rig.clock.advance(100);
        return [...new Set(rig.onLin)].sort();
      }

      it("runs the table by itself, on time", async () => {
        const rig = await running();
        rig.requests.length = 0;
        await rig.clock.advance(79);
        rig.onLin.should.eql(["10#0102AC", "01#FF3E", "10#0102AC", "01#FF3E"]);
        const cycle = [...(linEcho ? [["10#0102", true]] : []), ["01#FF", false]];
        [rig.linFrames, rig.requests].should.eql([[...cycle, ...cycle], []]);
      });

      it("takes new data, and stops for it only if it must", async () => {
        const rig = await running();
        const update = (id) =>
          rig.run(rig.linDriver.scheduler.update({ id, data: bytes("0304"), checksum: "enhanced" }));
        await update(0x10);
        rig.requests.includes("02 01 A4 00 A5").should.equal(schedulerLocksData);
        await failure(update(0x11), "INVALID_INPUT", /does not publish/);
        (await traffic(rig)).should.eql(["01#FF3E", "10#0304A8"]);
      });

      it("lets single frames in, also of its own ids, and then goes on unchanged", async () => {
        const rig = await running();
        const { lin } = rig.connection;
        await failure(rig.run(lin.read(0x10, 4, "classic")), "NO_RESPONSE");
        await rig.run(lin.write(0x10, bytes("0304")));
        rig.onLin.should.containEql("10#0304A8");
        (await rig.run(lin.read(1, 1))).data.should.eql(bytes("FF"));
        (await traffic(rig)).should.eql(["01#FF3E", "10#0102AC"]);
        rig.linFrames.filter(([text]) => text === "10#0304").should.have.length(1);
        await rig.clock.advance(8000);
        rig.connection.counters.reconnects.should.equal(0);
      });

      it("does not give a read the error of the frame that was under way", async () => {
        const rig = await running();
        await rig.run(rig.linDriver.scheduler.start([slot(0x22)]));
        (await rig.run(rig.connection.lin.read(1, 1))).data.should.eql(bytes("FF"));
        rig.faults.should.match([{ kind: "no-response" }]);
      });

      it("starts again when the answer to its stop is lost", async () => {
        const rig = await running();
        rig.emulator.faults.dropReplies = 1;
        await failure(rig.run(rig.connection.lin.read(1, 1)), "TIMEOUT");
        (await traffic(rig)).should.eql(["01#FF3E", "10#0102AC"]);
      });

      it("replaces a table, and leaves nothing behind on stop or close", async () => {
        const rig = await running();
        const { scheduler } = rig.linDriver;
        await rig.run(scheduler.start([slot(0x10)]));
        (await traffic(rig)).should.eql(["10#"]);
        for (const end of [() => scheduler.stop(), () => rig.connection.close()]) {
          await rig.run(scheduler.start(TABLE));
          await rig.run(end());
          (await traffic(rig)).should.be.empty();
          (await rig.header(0x10)).should.equal("");
        }
      });
    });
  }
});
