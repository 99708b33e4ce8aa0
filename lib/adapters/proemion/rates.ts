/** Bit rates as the commands 0x56, 0x57 and 0x59 carry them: a code, or FF and four timing registers. */
import type { AdapterSettings } from "../../bus/settings";
import { CanlinError } from "../../core/errors";
import { either, showBitrate } from "../../core/text";
import type { ProemionOptions } from "./context";

export const RATE_CODES: ReadonlyMap<number, number> = new Map([
  [10_000, 0x00],
  [20_000, 0x01],
  [50_000, 0x02],
  [100_000, 0xfe],
  [125_000, 0x03],
  [250_000, 0x04],
  [500_000, 0x05],
  [800_000, 0x06],
  [1_000_000, 0x07],
]);
export const STANDARD_RATES = [...RATE_CODES.keys()];
export const USES_REGISTERS = 0xff;

export interface Rate {
  readonly bitrate: number;
  /** The data of command 0x57. */
  readonly bytes: readonly number[];
}

export function standardRate(bitrate: number): Rate {
  return { bitrate, bytes: [RATE_CODES.get(bitrate)!] };
}

export function registerRate(bitrate: number, registers: Iterable<number>): Rate {
  return { bitrate, bytes: [USES_REGISTERS, ...registers] };
}

export function bitrateOfCode(code: number | undefined): number | undefined {
  return STANDARD_RATES.find((bitrate) => RATE_CODES.get(bitrate) === code);
}

/** Registers that follow a standard rate's code mean nothing. */
export function showsRate(reply: Uint8Array, rate: Rate): boolean {
  return rate.bytes.every((byte, i) => (reply[i] ?? 0) === byte);
}

/** Each channel's rate. The registers' meaning differs between models, so they are never computed. */
export function configuredRates({ can, options }: AdapterSettings<ProemionOptions>): Rate[] {
  const others = new Set(can.map(({ bitrate }) => bitrate).filter((bitrate) => !RATE_CODES.has(bitrate)));
  if (others.size > (options.bitTiming ? 1 : 0)) {
    throw new CanlinError(
      "INVALID_CONFIG",
      `A Proemion gateway has no code for ${either([...others].map(showBitrate))}: it has ` +
        `${either(STANDARD_RATES.map(showBitrate))}, and one other rate if the bitTiming option gives its registers`,
    );
  }
  return can.map(({ bitrate }) =>
    others.has(bitrate) ? registerRate(bitrate, options.bitTiming!) : standardRate(bitrate),
  );
}
