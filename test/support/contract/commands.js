/** The contract of a driver's command table. */
const { CanlinError } = require("#lib/core/errors");
const { EDGES } = require("#support/contract/traffic");
const { failure } = require("#support/events");

/** The commands that only read, and need no argument. */
function harmlessCommands({ commands }) {
  const needed = (field) => field.default === undefined && !field.optional;
  return commands.filter(({ name, args }) => name.startsWith("read-") && !Object.values(args).some(needed));
}

function commandContract({ definition, test }) {
  test("refuses guarded and unknown commands, and unknown arguments, before it writes anything", async (rig) => {
    await rig.connect();
    const written = rig.wire.bytesToAdapter;
    await failure(rig.connection.command("make-coffee"), "UNSUPPORTED");
    for (const { name, guarded } of definition.commands) {
      if (guarded) await failure(rig.connection.command(name), "INVALID_INPUT", /risky/);
      await failure(rig.connection.command(name, { misspelt: 1 }, { allowGuarded: true }), "INVALID_INPUT", /misspelt/);
    }
    await rig.advance(0);
    rig.wire.bytesToAdapter.should.equal(written);
  });

  if (harmlessCommands(definition).length === 0) return;

  test("answers each reading command with the results that it names, or refuses it, and changes nothing", async (rig) => {
    await rig.connect();
    const writes = rig.emulator?.persistentWrites ?? 0;
    for (const { name, result } of harmlessCommands(definition)) {
      const answer = await rig.run(rig.connection.command(name).catch((error) => error));
      if (answer instanceof Error) {
        answer.should.be.instanceOf(CanlinError);
        ["UNSUPPORTED", "REFUSED"].should.containEql(answer.code, `${name}: ${answer.message}`);
      } else {
        Object.keys(result).should.containDeep(Object.keys(answer));
        Object.values(JSON.parse(JSON.stringify(answer))).should.eql(
          Object.values(answer).filter((value) => value !== undefined),
        );
      }
    }
    [rig.onBus[0], rig.emulator?.persistentWrites ?? 0, rig.connection.counters.reconnects].should.eql([[], writes, 0]);
    await rig.checkBothWays(EDGES);
  });
}

module.exports = { commandContract, harmlessCommands };
