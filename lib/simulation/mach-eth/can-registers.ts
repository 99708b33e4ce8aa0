/** A CAN channel's registers, kept as message 0x62 gives them: the manual's 1, 2, 3, 6, 7, 8, 4, 5, 10, 11 and 12. */
import { ARBITRATION, DATA } from "../../adapters/mach-eth/can-configuration";
import { computeTiming } from "../../bus/bit-timing";

export type Registers = readonly number[];

/** From the bytes after the channel in message 0x60; undefined if one is reserved, or a jump width too large. */
export function fromSamplePoint(bytes: ArrayLike<number>): Registers | undefined {
  const [mode = 0, rate = 0, jump = 0, data = 0, dataPoint = 0] = Array.from(bytes);
  if (mode & 0x80 || (mode & 0x0f) > 12 || rate > 3 || data >> 4 > 3 || dataPoint > 12) return undefined;
  const slow = computeTiming(125_000 << rate, ARBITRATION.limits, 0.6 + 0.025 * (mode & 0x0f))!;
  // The sample point is rounded down to a multiple of 5% at 4 Mbit/s, and of 10% at 8 Mbit/s.
  const step = [1, 1, 2, 4][data >> 4]!;
  const fast = computeTiming(1_000_000 << (data >> 4), DATA.limits, 0.6 + 0.025 * (dataPoint - (dataPoint % step)))!;
  if (jump >= slow.segment2 || (data & 0x0f) >= fast.segment2) return undefined;
  const slowQuanta = [slow.segment1 - 1, slow.segment2 - 1, slow.prescaler - 1];
  return [mode, rate, jump, ...slowQuanta, data, dataPoint, fast.segment1 - 1, fast.segment2 - 1, fast.prescaler - 1];
}

/** The same for message 0x61. The presets' fields then read as all ones. */
export function fromTimeQuanta(bytes: ArrayLike<number>): Registers | undefined {
  const [mode = 0, segment1 = 0, segment2 = 0, prescaler = 0, jump = 0, ...fast] = Array.from(bytes);
  const [dataJump, dataSegment2] = [fast[1]! >> 4, fast[1]! & 0x0f];
  if (mode & 0x80 || jump > segment2 || dataJump > dataSegment2) return undefined;
  return [
    mode | 0x0f,
    0x0f,
    jump,
    segment1,
    segment2,
    prescaler,
    0xf0 | dataJump,
    0x0f,
    fast[0]!,
    dataSegment2,
    fast[2]!,
  ];
}

/** CAN FD at 500 kbit/s and 2 Mbit/s, both sampled at 80%, with jump widths of 8 and 4. */
export const DEFAULT_REGISTERS = fromSamplePoint([0x48, 0x02, 0x07, 0x13, 0x08])!;

export function describeRegisters(registers: Registers): {
  fd: boolean;
  autostart: boolean;
  silent: boolean;
  bitrate: number;
} {
  const [mode = 0, , , segment1 = 0, segment2 = 0, prescaler = 0] = registers;
  const bitrate = 80e6 / ((prescaler + 1) * (segment1 + segment2 + 3));
  return { fd: (mode & 0x40) !== 0, autostart: (mode & 0x20) !== 0, silent: (mode & 0x10) !== 0, bitrate };
}
