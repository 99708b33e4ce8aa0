import type { AdapterDefinition } from "../../bus/definition";
import { setupSteps } from "./channel-setup";
import { COMMANDS } from "./commands";
import { OPTIONS, type SlcanMemory, type SlcanOptions } from "./context";
import { DIALECTS } from "./dialects";
import { SlcanDriver } from "./driver";

export const slcan: AdapterDefinition<SlcanDriver, SlcanOptions, SlcanMemory> = {
  label: "SLCAN",
  transports: ["serial", "tcp", "simulated"],
  defaults: { baudRate: 57_600, bitrate: 500_000 },
  can: { channels: 1, fd: true, listenOnly: true },
  options: OPTIONS,
  commands: COMMANDS,
  check({ options, can: [can] }) {
    if (can && options.dialect !== "auto") setupSteps(DIALECTS[options.dialect], { ...can, open: true });
  },
  createDriver: (context) => new SlcanDriver(context),
};
