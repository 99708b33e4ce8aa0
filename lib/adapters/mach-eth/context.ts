/** The adapter's own options, and what a connection remembers about it between links. */
import type { DriverContext } from "../../bus/driver";
import type { CanSettings } from "../../bus/settings";
import { CanlinError } from "../../core/errors";
import type { Fields, ValuesOf } from "../../core/fields";
import { type CanConfiguration, DEFAULT_SAMPLE_POINT, timingFor } from "./can-configuration";
import type { IsoTpSetup } from "./iso-tp-setup";
import type { LinSetup, LinTiming } from "./lin-configuration";

export const SAMPLE_POINT = { type: "number", min: 50, max: 95, default: DEFAULT_SAMPLE_POINT } as const;

export const OPTIONS = {
  samplePoint: { ...SAMPLE_POINT, label: "Sample point", help: "Where both CAN channels sample a bit, in percent." },
  dataSamplePoint: { ...SAMPLE_POINT, label: "Data sample point", help: "The same for the data phase of CAN FD." },
} as const satisfies Fields;

export type MachOptions = ValuesOf<typeof OPTIONS>;

export interface CanSetup extends CanConfiguration {
  readonly running: boolean;
  readonly txEcho: boolean;
  readonly rxEcho: boolean;
}

/** The channels as commands have left them. */
export interface MachMemory {
  can: CanSetup[];
  isoTp: IsoTpSetup[];
  lin: LinSetup;
  linTiming: LinTiming;
}

export type MachContext = DriverContext<MachOptions, MachMemory>;

export function canSetupFor({ bitrate, dataBitrate, listenOnly }: CanSettings, options: MachOptions): CanSetup {
  const fd = dataBitrate !== undefined;
  const data = fd ? { bitrate: dataBitrate, samplePoint: options.dataSamplePoint } : {};
  const timing = timingFor({ bitrate, samplePoint: options.samplePoint }, data);
  return { fd, listenOnly, autostart: false, timing, running: true, txEcho: true, rxEcho: true };
}

export function setupLost(what: string): CanlinError {
  return new CanlinError("NOT_CONNECTED", `The MACH-ETH has lost the set-up of ${what}; it has probably restarted`);
}
