/** The LIN channel's register: `txEcho enhanced automaticLength autostart mode(2) bitrate(2)`. */
import type { LinMode } from "../../bus/settings";
import type { LinChecksum } from "../../core/lin-frame";

export const LIN_BITRATES = [9600, 10_417, 19_200] as const;

/** Both in the order of their codes. */
const BITRATE_CODES = [undefined, 9600, 19_200, 10_417];
const MODE_CODES: readonly LinMode[] = ["slave", "master", "monitor"];

export interface LinConfiguration {
  /** Undefined for a reserved code. */
  readonly mode: LinMode | undefined;
  readonly bitrate: number | undefined;
  readonly checksum: LinChecksum;
  /** Off, a frame's length follows from its id, as in LIN 1.x. */
  readonly automaticLength: boolean;
  readonly autostart: boolean;
  readonly txEcho: boolean;
}

export interface LinTiming {
  readonly stMinMs: number;
  readonly p2Ms: number;
}

export const DEFAULT_LIN_TIMING: LinTiming = { stMinMs: 50, p2Ms: 50 };

/** What commands can change. The mode and the checksum type stay those of the adapter's settings. */
export interface LinSetup {
  readonly bitrate: number;
  readonly automaticLength: boolean;
  readonly autostart: boolean;
  readonly txEcho: boolean;
  readonly rxEcho: boolean;
  readonly running: boolean;
}

/** The enhanced checksum needs automatic length. */
export function encodeLinRegister(setup: LinSetup, mode: LinMode, checksum: LinChecksum): number {
  const length = checksum === "enhanced" ? 0x60 : setup.automaticLength ? 0x20 : 0;
  const switches = (setup.txEcho ? 0x80 : 0) | length | (setup.autostart ? 0x10 : 0);
  return switches | (MODE_CODES.indexOf(mode) << 2) | BITRATE_CODES.indexOf(setup.bitrate);
}

export function decodeLinRegister(register: number): LinConfiguration {
  return {
    mode: MODE_CODES[(register >> 2) & 0x03],
    bitrate: BITRATE_CODES[register & 0x03],
    checksum: register & 0x40 ? "enhanced" : "classic",
    automaticLength: (register & 0x20) !== 0,
    autostart: (register & 0x10) !== 0,
    txEcho: (register & 0x80) !== 0,
  };
}
