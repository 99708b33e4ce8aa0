const { serveTcp } = require("#lib/simulation/serve");
const { Pty } = require("#support/pty");

/** A link like those of links.js, on a pseudo-terminal. It needs socat. */
const SERIAL_LINK = {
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
};

module.exports = { SERIAL_LINK };
