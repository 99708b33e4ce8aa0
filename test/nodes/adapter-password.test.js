const { ProemionEmulator } = require("#lib/simulation/proemion/index");
const { serveTcp } = require("#lib/simulation/serve");
const { startFlow, stopFlow } = require("#support/flow");

describe("the adapter's password", () => {
  let emulator, server;

  afterEach(async () => {
    await stopFlow();
    emulator.dispose();
    await server.close();
  });

  it("unlocks a Proemion gateway from the credentials, shows nowhere, and is undone on close", async () => {
    emulator = new ProemionEmulator({ bus: "password", password: "open sesame" });
    server = await serveTcp(emulator);
    const { host, port } = server;
    const nodes = [
      { id: "adapter", type: "canlin-adapter", driver: "proemion", transport: "tcp", host, port },
      { id: "command", type: "canlin-adapter-command", adapter: "adapter", command: "read-bitrate" },
      { id: "status", type: "canlin-adapter-status", adapter: "adapter" },
    ];
    const flow = await startFlow(nodes, { credentials: { adapter: { password: "open sesame" } } });
    (await flow.input("command")).payload.should.eql({ bitrate: 500_000 });
    await flow.input("status");
    await flow.output("status").one();
    await stopFlow();
    emulator.device.locked.should.be.true();
    JSON.stringify([flow.log.items, flow.output("status").items])
      .should.match(/Emulated gateway/)
      .and.not.match(/sesame/);
  });
});
