/** The contract of "Test connection". */
const { identify } = require("#lib/bus/identify");
const { connectionParts } = require("#lib/connect");
const { frameText } = require("#lib/core/frame-text");

/** Not the factory's bit rate, which some adapters would have to store. */
const CAN = [{ bitrate: 125_000 }];

function visit(rig, more) {
  const { driver, bus } = rig;
  const config = { ...rig.traits.config, ...rig.plug.config, driver, bus, can: CAN, ...more };
  return rig.run(identify(connectionParts(config, rig.extras)), 10_000);
}

function identifyContract({ definition, hasEmulator, test }) {
  test("tells its identity without a frame on the bus or a write to its memory, and then connects", async (rig) => {
    const seen = [];
    rig.onBus[0] = seen;
    const station = rig.attachStation(0, CAN[0].bitrate, (frame) => seen.push(frameText(frame)));
    const { identity } = await visit(rig, definition.lin && { lin: { mode: "master" } });
    await rig.advance(100);
    station.detach();
    [seen, rig.emulator?.persistentWrites ?? 0].should.eql([[], 0]);
    await rig.connect(CAN);
    identity.should.eql(rig.connection.identity);
  });

  if (!hasEmulator) return;

  test("is not taken for identified while it says nothing", async (rig) => {
    rig.emulator.linkFaults.stalled = true;
    const outcome = await visit(rig).catch((error) => error);
    if (outcome instanceof Error) outcome.should.match({ code: "TIMEOUT", message: /^No answer from / });
    else outcome.identity.silent.should.be.true();
  });
}

module.exports = { identifyContract };
