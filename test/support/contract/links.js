/**
 * The ways to reach an emulator. `plug(emulator)` gives the adapter properties for it, and `close`. A link whose end
 * the host gets to know of (`cuttable`) also gives `cut` and `restore`.
 */
const { serveTcp, serveUdp } = require("#lib/simulation/serve");

const nothing = async () => {};

function served(transport, serve) {
  return async (emulator) => {
    const { host, port, close } = await serve(emulator);
    return { config: { transport, host, port }, cut: async () => emulator.cut(), restore: nothing, close };
  };
}

const LINKS = {
  none: { plug: async () => ({ config: {}, close: nothing }) },
  simulated: {
    cuttable: true,
    plug: async (emulator) => ({
      config: { transport: "simulated" },
      cut: async () => emulator.cut(),
      restore: nothing,
      close: nothing,
    }),
  },
  tcp: { cuttable: true, plug: served("tcp", serveTcp) },
  udp: { plug: served("udp", serveUdp) },
};

module.exports = { LINKS };
