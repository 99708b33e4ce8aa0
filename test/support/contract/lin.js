const { hexBytes } = require("#lib/core/text");
const { attachToLinBus } = require("#lib/simulation/lin-bus");
const { failure, reaches } = require("#support/events");
const { parseFrameText } = require("#lib/core/frame-text");

const bytes = (text) => Uint8Array.from(Buffer.from(text, "hex"));
const line = (id, data) => `${hexBytes([id])}#${hexBytes(data)}`;

/** Id, data and checksum byte, worked out from the standard's rule and not by the library. */
const ENHANCED = [
  [0x10, "0102", "AC"],
  [0x01, "FF", "3E"],
  [0x2a, "0203430D", "40"],
  [0x3b, "0102030405060708", "DF"],
];

/** Connects in a LIN mode, with another station on the bus that gives `answers` and records what it sees. */
async function connect(rig, mode, lin) {
  const answers = new Map();
  const seen = { onBus: [], frames: [], faults: [] };
  const bitrate = lin?.bitrate ?? 19200;
  const station = {
    bitrate: () => bitrate,
    respond: (id) => answers.get(id),
    receive: ({ id, bytes }) => seen.onBus.push(line(id, bytes)),
    noise: () => seen.onBus.push("a frame at another bit rate"),
  };
  const tap = attachToLinBus(rig.bus, station, rig.clock);
  rig.open([{}], { lin: { mode, ...lin } });
  rig.stations.push(tap);
  const channel = rig.connection.linChannel();
  channel.frames.on(({ frame, own }) => own || seen.frames.push(line(frame.id, frame.data)));
  channel.faults.on(({ kind }) => seen.faults.push(kind));
  await rig.run(rig.connection.ready());
  /** The other station as master. Gives what followed the header. */
  const header = async (id, response) => {
    const transfer = await rig.run(new Promise((resolve) => tap.transfer(id, response && bytes(response), resolve)));
    await rig.advance(50);
    return hexBytes(transfer.bytes);
  };
  return { channel, answers, header, ...seen };
}

async function cutAndRecover(rig) {
  if (rig.link.cuttable) {
    await rig.plug.cut();
    await rig.wire.untilLost();
  } else rig.emulator.cut();
  rig.emulator.powerCycle();
  await rig.run(reaches(rig.connection, "disconnected"));
  await rig.plug.restore?.();
  await rig.run(reaches(rig.connection, "connected"));
}

function masterContract({ test, hasEmulator }) {
  test("LIN master: reads frames of each length", async (rig) => {
    const { channel, answers, frames } = await connect(rig, "master");
    for (const [id, data, checksum] of ENHANCED) {
      answers.set(id, bytes(data + checksum));
      hexBytes((await rig.run(channel.read(id, data.length / 2))).data).should.equal(data);
    }
    await rig.advance(100);
    frames.should.eql(ENHANCED.map(([id, data]) => line(id, bytes(data))));
  });

  test("LIN master: writes whole frames, and nothing else", async (rig) => {
    const { channel, onBus, frames } = await connect(rig, "master", { bitrate: 9600 });
    await rig.run(Promise.all(ENHANCED.map(([id, data]) => channel.write(id, bytes(data)))));
    await rig.advance(5000);
    await rig.run(rig.connection.close());
    onBus.should.eql(ENHANCED.map(([id, data, checksum]) => line(id, bytes(data + checksum))));
    frames.should.be.empty();
  });

  test("LIN master: takes the checksum type per frame, and classic for the diagnostic ids", async (rig) => {
    const { channel, answers, onBus } = await connect(rig, "master");
    await rig.run(channel.write(0x10, bytes("0102"), "classic"));
    await rig.run(channel.write(0x10, bytes("0102")));
    await rig.run(channel.write(0x3c, bytes("00FFFFFFFFFFFFFF")));
    await rig.advance(100);
    onBus.should.eql(["10#0102FC", "10#0102AC", "3C#00FFFFFFFFFFFFFF00"]);
    answers.set(0x10, bytes("0304F8")).set(0x3d, bytes("0102030405060708DB"));
    hexBytes((await rig.run(channel.read(0x10, 2, "classic"))).data).should.equal("0304");
    hexBytes((await rig.run(channel.read(0x3d, 8))).data).should.equal("0102030405060708");
  });

  test("LIN master: gives silence and a bad checksum to the right request, and keeps the link", async (rig) => {
    const { channel, answers, faults } = await connect(rig, "master");
    answers.set(0x10, bytes("0102AC")).set(0x11, bytes("010200"));
    const outcomes = await rig.run(Promise.allSettled([0x12, 0x10, 0x11, 0x10].map((id) => channel.read(id, 2))));
    outcomes
      .map(({ value, reason }) => reason?.code ?? hexBytes(value.data))
      .should.eql(["NO_RESPONSE", "0102", "BUS_ERROR", "0102"]);
    await rig.advance(3000);
    faults.should.eql(["no-response", "checksum"]);
    rig.warnings.should.be.empty();
  });

  test("LIN master: shares the link with CAN", async (rig) => {
    const { channel, answers } = await connect(rig, "master");
    answers.set(0x10, bytes("0102AC"));
    const reads = Promise.all([1, 2, 3].map(() => channel.read(0x10, 2)));
    await rig.checkBothWays(["123#01", "124#0203"].map(parseFrameText));
    (await rig.run(reads)).map(({ data }) => hexBytes(data)).should.eql(["0102", "0102", "0102"]);
  });

  if (!hasEmulator) return;
  test("LIN master: fails what waits when the link ends, sends none of it later, and recovers", async (rig) => {
    const { channel, onBus } = await connect(rig, "master");
    rig.emulator.linkFaults.stalled = true;
    const stale = Promise.allSettled([channel.write(1, bytes("01")), channel.write(2, bytes("02"))]);
    await rig.advance(1);
    rig.emulator.linkFaults.stalled = false;
    await cutAndRecover(rig);
    (await stale).map(({ status }) => status).should.eql(["rejected", "rejected"]);
    await rig.run(channel.write(0x10, bytes("0102")));
    await rig.advance(100);
    onBus.should.eql(["10#0102AC"]);
  });
}

function slaveContract({ test, hasEmulator }) {
  test("LIN slave: answers with the newest data, until it is cleared", async (rig) => {
    const { channel, header } = await connect(rig, "slave");
    (await header(0x10)).should.equal("");
    for (const [id, data] of ENHANCED) await rig.run(channel.setResponse(id, bytes(data)));
    for (const [id, data, checksum] of ENHANCED) (await header(id)).should.equal(data + checksum);
    await rig.run(channel.setResponse(0x10, bytes("0304")));
    (await header(0x10)).should.equal("0304A8");
    await rig.run(channel.clearResponse(0x10));
    (await header(0x10)).should.equal("");
    await failure(channel.read(0x10, 2), "UNSUPPORTED", /set its LIN mode to master/);
  });

  test("LIN slave: leaves no response behind when it closes", async (rig) => {
    const { channel, header } = await connect(rig, "slave");
    await rig.run(channel.setResponse(0x10, bytes("0102")));
    await rig.run(rig.connection.close());
    (await header(0x10)).should.equal("");
  });

  if (!hasEmulator) return;
  test("LIN slave: has its responses back when the link is up again", async (rig) => {
    const { channel, header } = await connect(rig, "slave", { checksum: "classic" });
    await rig.run(channel.setResponse(0x10, bytes("0102")));
    await cutAndRecover(rig);
    (await header(0x10)).should.equal("0102FC");
  });
}

function listenerContract({ test }, mode) {
  test(`LIN ${mode}: hears another master's frames, and sends nothing`, async (rig) => {
    const { channel, header, frames, faults, onBus } = await connect(rig, mode);
    for (const [id, data] of ENHANCED) await rig.run(channel.expect(id, data.length / 2));
    for (const [id, data, checksum] of ENHANCED) (await header(id, data + checksum)).should.equal(data + checksum);
    await header(0x10, "010200");
    frames.should.eql(ENHANCED.map(([id, data]) => line(id, bytes(data))));
    faults.should.eql(["checksum"]);
    onBus.should.be.empty();
  });
}

function linContract(subject) {
  const modes = subject.definition.lin?.modes ?? [];
  if (modes.includes("master")) masterContract(subject);
  if (modes.includes("slave")) slaveContract(subject);
  for (const mode of modes) if (mode !== "master") listenerContract(subject, mode);
}

module.exports = { linContract };
