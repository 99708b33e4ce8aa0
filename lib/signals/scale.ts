/**
 * Scaling without binary noise: 3 × 0.1 is 0.30000000000000004, but 3 × 1 / 10 is 0.3. So factor and offset are kept as
 * whole numbers over a power of ten as well, and only the one division rounds.
 */
import type { Scale } from "./model";

/** 10^22 is the last power of ten that a double holds exactly. */
const MAX_DECIMALS = 22;

export interface DecimalScale extends Required<Scale> {
  readonly wholeFactor: number;
  readonly wholeOffset: number;
  readonly divisor: number;
  /** Up to this size of a raw value, the sum before the division is exact. */
  readonly exactUpTo: number;
}

export function decimalScale({ factor, offset, rawMin = -Infinity, rawMax = Infinity }: Scale): DecimalScale {
  const decimals = Math.max(0, decimalsOf(factor), decimalsOf(offset));
  const wholeFactor = shifted(factor, decimals);
  const wholeOffset = shifted(offset, decimals);
  const room = (Number.MAX_SAFE_INTEGER - Math.abs(wholeOffset)) / Math.abs(wholeFactor);
  const exactUpTo = decimals <= MAX_DECIMALS ? room : -1;
  return { factor, offset, rawMin, rawMax, wholeFactor, wholeOffset, divisor: shifted(1, decimals), exactUpTo };
}

export function toPhysical(scale: DecimalScale, raw: number): number {
  return Math.abs(raw) <= scale.exactUpTo && Number.isInteger(raw)
    ? (raw * scale.wholeFactor + scale.wholeOffset) / scale.divisor
    : raw * scale.factor + scale.offset;
}

/** Not rounded. With a factor of 0 only the offset itself has a raw value. */
export function toRaw(scale: DecimalScale, physical: number): number {
  if (scale.factor !== 0) return (physical - scale.offset) / scale.factor;
  return physical !== scale.offset ? NaN : Number.isFinite(scale.rawMin) ? scale.rawMin : 0;
}

function decimalsOf(value: number): number {
  const [digits = "", exponent] = value.toExponential().split("e");
  return (digits.split(".")[1]?.length ?? 0) - Number(exponent);
}

/** Moves the decimal point in the text, since multiplying would round. */
function shifted(value: number, places: number): number {
  const [digits, exponent] = value.toExponential().split("e");
  return Number(`${digits}e${Number(exponent) + places}`);
}
