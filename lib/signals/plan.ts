/**
 * The common kind of signal as rows of numbers: an integer within four bytes, always in the frame, with one scale that
 * is exact for all its values. Decoding a frame then reads two small arrays instead of several objects per signal.
 */
import type { SignalLayout } from "./layout";

/** The highest byte, the step to the next lower one, the byte count, the shifts left and right, and the mode. */
const PLACE_SIZE = 6;
/** Factor, offset and divisor, as in a DecimalScale. */
const SCALE_SIZE = 3;

const OTHER = 0;
const PLANNED = 1;
const SIGNED = 2;
const SCALED = 4;

export interface Plan {
  readonly names: readonly string[];
  readonly places: Int32Array;
  readonly scales: Float64Array;
}

export function planOf(signals: readonly SignalLayout[]): Plan {
  const places = new Int32Array(PLACE_SIZE * signals.length);
  const scales = new Float64Array(SCALE_SIZE * signals.length);
  signals.forEach((layout, row) => {
    if (!isCommon(layout)) return;
    const { lowByte, step, byteCount, shift, bitLength } = layout.field;
    const { wholeFactor = 1, wholeOffset = 0, divisor = 1 } = layout.scales[0] ?? {};
    const isScaled = wholeFactor !== divisor || wholeOffset !== 0;
    const mode = PLANNED | (layout.signal.type === "signed" ? SIGNED : 0) | (isScaled ? SCALED : 0);
    const highByte = lowByte + (byteCount - 1) * step;
    places.set([highByte, -step, byteCount, 32 - shift - bitLength, 32 - bitLength, mode], PLACE_SIZE * row);
    scales.set([wholeFactor, wholeOffset, divisor], SCALE_SIZE * row);
  });
  return { names: signals.map(({ name }) => name), places, scales };
}

function isCommon({ name, kind, page, field, scales }: SignalLayout): boolean {
  const size = 2 ** field.bitLength;
  const isExact = scales.every(
    ({ rawMin, rawMax, exactUpTo }) => rawMin <= -size && Math.min(rawMax, exactUpTo) >= size,
  );
  return kind === "integer" && !page && field.byteCount <= 4 && isExact && name !== "__proto__";
}

/** The physical value in a frame of full length; undefined for a signal of another kind. */
export function plannedValue({ places, scales }: Plan, row: number, data: ArrayLike<number>): number | undefined {
  const place = PLACE_SIZE * row;
  const mode = places[place + 5]!;
  if (mode === OTHER) return undefined;
  let index = places[place]!;
  let word = data[index]!;
  for (let left = places[place + 2]! - 1; left > 0; left--) word = (word << 8) | data[(index += places[place + 1]!)]!;
  word <<= places[place + 3]!;
  const raw = mode & SIGNED ? word >> places[place + 4]! : word >>> places[place + 4]!;
  if (!(mode & SCALED)) return raw;
  const scale = SCALE_SIZE * row;
  return (raw * scales[scale]! + scales[scale + 1]!) / scales[scale + 2]!;
}
