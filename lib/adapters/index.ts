import type { AdapterDefinition, AdapterInfo } from "../bus/definition";
import type { Emulator, EmulatorOptions } from "../simulation/emulator";
import type { PathList } from "../transport/ports";
import { machEth } from "./mach-eth";
import { pcanLin } from "./pcan-lin";
import { proemion } from "./proemion";
import { slcan } from "./slcan";
import { listCanInterfaces, socketCan } from "./socketcan";
import { virtual } from "./virtual";

export interface AdapterRow {
  readonly definition: AdapterDefinition;
  /** Loaded only when somebody simulates this adapter. */
  readonly emulator?: () => Promise<new (options: EmulatorOptions) => Emulator>;
  /** What the dialog offers for `path`, where that is no serial port. */
  readonly listPaths?: () => Promise<PathList>;
}

/** Every kind of adapter, by the `driver` that flows store. */
export const ADAPTERS: Readonly<Record<string, AdapterRow>> = {
  slcan: { definition: slcan, emulator: async () => (await import("../simulation/slcan")).SlcanEmulator },
  "pcan-lin": { definition: pcanLin, emulator: async () => (await import("../simulation/pcan-lin")).PcanLinEmulator },
  proemion: { definition: proemion, emulator: async () => (await import("../simulation/proemion")).ProemionEmulator },
  "mach-eth": { definition: machEth, emulator: async () => (await import("../simulation/mach-eth")).MachEthEmulator },
  socketcan: { definition: socketCan(), listPaths: listCanInterfaces },
  virtual: { definition: virtual },
};

export const DEFAULT_DRIVER = "slcan";

/** The table without its functions, for the editor and the docs. */
export function adapterCatalog(): Record<string, AdapterInfo> {
  const entries = Object.entries(ADAPTERS).map(([driver, { definition }]) => [driver, definition]);
  return JSON.parse(JSON.stringify(Object.fromEntries(entries))) as Record<string, AdapterInfo>;
}
