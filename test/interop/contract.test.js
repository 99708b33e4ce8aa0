const { serveTcp } = require("#lib/simulation/serve");
const { everyDriverContract } = require("#support/contract/suite");
const { Pty } = require("#support/pty");

everyDriverContract({
  serial: {
    cuttable: true,
    async plug(emulator) {
      const server = await serveTcp(emulator);
      const pty = await Pty.open(server.port);
      return {
        config: { transport: "serial", path: pty.path },
        cut: () => pty.unplug(),
        restore: () => pty.plug(),
        close: () => pty.close().finally(() => server.close()),
      };
    },
  },
});
