/** The contract on a link that fails. */
const { frameText } = require("#lib/core/frame-text");
const { harmlessCommands } = require("#support/contract/commands");
const { EDGES } = require("#support/contract/traffic");
const { failure, reaches } = require("#support/events");
const { numberedFrames } = require("#support/frames");

/** More than leaves in one go, so that some are still waiting when the fault comes. */
const STALE = numberedFrames(200, 0x666);

async function recovers(rig) {
  await rig.run(reaches(rig.connection, "connected"));
  await rig.advance(3000);
  await rig.checkBothWays(EDGES);
}

async function cut(rig) {
  await rig.plug.cut();
  await rig.wire.untilLost();
  rig.connection.state.should.equal("disconnected");
}

async function stall(rig) {
  rig.emulator.linkFaults.stalled = true;
  await rig.run(reaches(rig.connection, "disconnected"), 10_000);
}

function faultContract({ definition, link, traits, test }) {
  if (link.cuttable) {
    test("fails pending requests when the link is cut, logs once, recovers, and sends none of them", async (rig) => {
      await rig.connect();
      await rig.advance(6000);
      const warned = rig.warnings.length;
      rig.emulator.linkFaults.stalled = true;
      const pending = failure(rig.connection.channel().send(STALE), "NOT_CONNECTED");
      await rig.advance(0);
      await cut(rig);
      await pending;
      await failure(rig.connection.channel().send(STALE), "NOT_CONNECTED");
      rig.emulator.linkFaults.stalled = false;
      await rig.plug.restore();
      await recovers(rig);
      rig.onBus[0].should.eql(EDGES.map(frameText));
      rig.warnings.should.have.length(warned + 1);
      rig.connection.counters.reconnects.should.equal(1);
    });

    test("recovers when the link is cut in the middle of a message", async (rig) => {
      await rig.connect();
      // Only the first half of what the driver writes for a frame reaches the adapter.
      const { emulator } = rig;
      const off = emulator.heard.on((bytes) => {
        off();
        emulator.receive(bytes.subarray(0, bytes.length >> 1));
      });
      emulator.linkFaults.stalled = true;
      const pending = Promise.allSettled([rig.connection.channel().send(STALE[0])]);
      await rig.advance(0);
      await cut(rig);
      await pending;
      emulator.linkFaults.stalled = false;
      await rig.plug.restore();
      await recovers(rig);
      rig.onBus[0].should.eql(EDGES.map(frameText));
    });
  }

  if (traits.answers) {
    test("finds a stalled adapter within 10 s, ends every request, recovers, and sends none of them", async (rig) => {
      await rig.connect();
      const commands = harmlessCommands(definition).slice(0, 2);
      rig.emulator.linkFaults.stalled = true;
      const pending = Promise.allSettled([
        ...commands.map(({ name }) => rig.connection.command(name)),
        ...(traits.acknowledges ? [rig.connection.channel().send(STALE)] : []),
      ]);
      await stall(rig);
      for (const { reason } of await rig.run(pending, 0)) {
        String(reason?.code).should.be.oneOf("NOT_CONNECTED", "TIMEOUT", "UNSUPPORTED");
      }
      rig.emulator.linkFaults.stalled = false;
      await recovers(rig);
      rig.onBus[0].should.eql(EDGES.map(frameText));
    });

    test("finds a stall on an idle link within 10 s", async (rig) => {
      await rig.connect();
      await stall(rig);
      await failure(rig.connection.channel().send(EDGES), "NOT_CONNECTED");
    });
  }

  test("can be closed at any step of opening", async (rig) => {
    rig.open();
    for (let writes = 1; rig.connection.state !== "connected"; writes++) {
      let left = writes;
      let off;
      const step = new Promise((resolve) => (off = rig.emulator.heard.on(() => --left === 0 && resolve())));
      const interrupted = step.then(() => rig.connection.close());
      await rig.run(Promise.race([interrupted, reaches(rig.connection, "connected")]));
      off();
      if (left <= 0) await rig.run(interrupted);
      rig.connection.open();
    }
    await rig.checkBothWays(EDGES);
    rig.onBus[0].should.have.length(EDGES.length);
  });

  if (traits.showsRestart) {
    test("sets the adapter up again after a power cycle", async (rig) => {
      await rig.connect([{ bitrate: 250_000 }]);
      rig.emulator.powerCycle();
      await rig.advance(10_000);
      await recovers(rig);
      rig.onBus[0].should.have.length(EDGES.length);
    });
  }

  if (link.cuttable || traits.answers) {
    test("writes no non-volatile memory in a reconnect loop", async (rig) => {
      await rig.connect([{ bitrate: 250_000 }]);
      const { persistentWrites } = rig.emulator;
      for (let round = 0; round < 4; round++) {
        await (link.cuttable ? cut(rig) : stall(rig));
        if (round % 2) rig.emulator.powerCycle();
        rig.emulator.linkFaults.stalled = false;
        await rig.plug.restore?.();
        await rig.run(reaches(rig.connection, "connected"));
      }
      await rig.checkBothWays(EDGES);
      rig.emulator.persistentWrites.should.equal(persistentWrites);
    });
  }
}

module.exports = { faultContract };
