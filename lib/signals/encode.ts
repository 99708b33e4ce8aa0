import { either, show } from "../core/text";
import { isBytes, mustBe, readBytes, toNumber } from "../core/values";
import { writeBits } from "./bits";
import { type SignalLayout, isWhole, scaleOf } from "./layout";
import type { RawValue } from "./model";
import { type DecimalScale, decimalScale, toPhysical, toRaw } from "./scale";

const UNSCALED = [decimalScale({ factor: 1, offset: 0 })];
const MAX_LABELS_SHOWN = 8;
const scratch = new DataView(new ArrayBuffer(8));

export function writeRaw({ kind, field, bytes }: SignalLayout, data: Uint8Array, raw: RawValue): void {
  if (typeof raw === "object") bytes.forEach((byte, i) => writeBits(byte, data, BigInt(raw[i] ?? 0)));
  else if (kind !== "float") writeBits(field, data, typeof raw === "bigint" ? raw : BigInt(Math.round(raw)));
  else if (field.bitLength === 32) {
    scratch.setFloat32(0, Number(raw));
    writeBits(field, data, BigInt(scratch.getUint32(0)));
  } else {
    scratch.setFloat64(0, Number(raw));
    writeBits(field, data, scratch.getBigUint64(0));
  }
}

/** The raw value for what a flow gave, which is a physical value or a label unless `isRaw`. */
export function rawOf(layout: SignalLayout, value: unknown, isRaw: boolean): RawValue {
  if (layout.kind === "bytes") return rawBytes(layout, value);
  const scales = isRaw || layout.scales.length === 0 ? UNSCALED : layout.scales;
  const raw = typeof value === "boolean" ? rawBit(layout, value) : rawNumber(layout, scales, value, isRaw);
  if (raw === undefined || !fits(layout, raw)) throw mustBe(layout.name, expectation(layout, scales, isRaw), value);
  return raw;
}

function rawBytes({ name, bytes: fields }: SignalLayout, value: unknown): number[] {
  if (!isBytes(value) && typeof value !== "string") throw mustBe(name, `an array of ${fields.length} bytes`, value);
  const bytes = Array.from(readBytes(value, name));
  if (bytes.length !== fields.length) throw mustBe(`The length of ${name}`, `${fields.length} bytes`, bytes.length);
  const max = 2 ** fields.at(-1)!.bitLength - 1;
  if (bytes.at(-1)! > max) throw mustBe(`The last byte of ${name}`, `at most ${max}`, bytes.at(-1));
  return bytes;
}

function rawBit({ field, signal }: SignalLayout, on: boolean): number | undefined {
  if (field.bitLength !== 1) return undefined;
  return !on ? 0 : signal.type === "signed" ? -1 : 1;
}

function rawNumber(
  layout: SignalLayout,
  scales: readonly DecimalScale[],
  value: unknown,
  isRaw: boolean,
): number | bigint | undefined {
  const { labels } = layout.signal;
  if (!isRaw && typeof value === "string") for (const [raw, label] of labels) if (label === value) return raw;
  const number = typeof value === "bigint" ? Number(value) : toNumber(value);
  if (!Number.isFinite(number)) return undefined;
  if (!isRaw && !isWithinLimits(layout, scales[0]!, number)) return undefined;
  if (layout.kind === "float") return toRaw(scales[0]!, number);
  if (isRaw && !Number.isInteger(number)) return undefined;
  if (layout.kind === "wide" && Math.abs(number) > Number.MAX_SAFE_INTEGER && scales.every(isWhole)) {
    return rawWide(scales, value);
  }
  // Decoding gives a labelled value that no scale covers as it is, so it is taken back the same way.
  const isBareLabel = labels.has(number) && !scaleOf(layout, number);
  return nearestStep(layout, scales, number) ?? (isBareLabel ? number : undefined);
}

/** Limits that leave the bits one value or none are a slip in the file, such as [-10|0] on an unsigned signal. */
function limitsOf(layout: SignalLayout, scale: DecimalScale): [number, number] {
  const { min = -Infinity, max = Infinity } = layout.signal;
  const ends = layout.kind === "float" ? [min, max] : rawRange(layout).map((raw) => toPhysical(scale, Number(raw)));
  const isReal = min < max && min < Math.max(...ends) && max > Math.min(...ends);
  return isReal ? [min, max] : [-Infinity, Infinity];
}

/** Files round their limits, such as 99.6 for 255 × 0.390625, so the step that a limit stands for passes too. */
function isWithinLimits(layout: SignalLayout, scale: DecimalScale, physical: number): boolean {
  const [min, max] = limitsOf(layout, scale);
  if (physical >= min && physical <= max) return true;
  const raw = toRaw(scale, physical < min ? min : max);
  return physical === toPhysical(scale, layout.kind === "float" ? Math.fround(raw) : Math.round(raw));
}

function nearestStep(layout: SignalLayout, scales: readonly DecimalScale[], physical: number): number | undefined {
  let best: number | undefined;
  let smallestError = Infinity;
  for (const scale of scales) {
    const raw = Math.round(toRaw(scale, physical));
    const error = Math.abs(toPhysical(scale, raw) - physical);
    if (raw >= scale.rawMin && raw <= scale.rawMax && error < smallestError && fits(layout, raw)) {
      best = raw;
      smallestError = error;
    }
  }
  return best;
}

/** A number this large has lost digits already, so only text and BigInt will do. */
function rawWide(scales: readonly DecimalScale[], value: unknown): bigint | undefined {
  const isExact = typeof value === "bigint" || (typeof value === "string" && /^(-?\d+|0x[\da-f]+)$/i.test(value));
  if (!isExact) return undefined;
  for (const { factor, offset, rawMin, rawMax } of scales) {
    if (factor === 0) continue;
    const steps = BigInt(value) - BigInt(offset);
    const raw = steps / BigInt(factor) + BigInt(Math.round(Number(steps % BigInt(factor)) / factor));
    if (raw >= rawMin && raw <= rawMax) return raw;
  }
  return undefined;
}

function rawRange({ signal: { type, bitLength } }: SignalLayout): [bigint, bigint] {
  const count = 1n << BigInt(bitLength);
  return type === "signed" ? [-count / 2n, count / 2n - 1n] : [0n, count - 1n];
}

function fits(layout: SignalLayout, raw: number | bigint): boolean {
  if (layout.kind === "float") return Number.isFinite(layout.field.bitLength === 32 ? Math.fround(Number(raw)) : raw);
  const [min, max] = rawRange(layout);
  return raw >= min && raw <= max;
}

/** The physical values that the bits give on one scale, between two limits. */
function spanOf(layout: SignalLayout, scale: DecimalScale, low: number, high: number): [number, number] {
  const [min, max] = rawRange(layout);
  const raws = [Math.max(Number(min), scale.rawMin), Math.min(Number(max), scale.rawMax)];
  const ends = raws.map((raw) => toPhysical(scale, raw));
  return [Math.max(low, Math.min(...ends)), Math.min(high, Math.max(...ends))];
}

/** The lowest and the highest number that may be sent. Undefined for bytes, and for a float without limits. */
export function physicalRange(layout: SignalLayout): [number, number] | undefined {
  if (layout.kind === "bytes") return undefined;
  const scales = layout.scales.length === 0 ? UNSCALED : layout.scales;
  const limits = limitsOf(layout, scales[0]!);
  const spans = layout.kind === "float" ? [limits] : scales.map((scale) => spanOf(layout, scale, ...limits));
  const low = spans.reduce((least, [end]) => Math.min(least, end), Infinity);
  const high = spans.reduce((most, [, end]) => Math.max(most, end), -Infinity);
  return Number.isFinite(low) && Number.isFinite(high) ? [low, high] : undefined;
}

function expectation(layout: SignalLayout, scales: readonly DecimalScale[], isRaw: boolean): string {
  const { unit, bitLength } = layout.signal;
  const [low, high] = isRaw ? [-Infinity, Infinity] : limitsOf(layout, scales[0]!);
  const isLimited = low > -Infinity || high < Infinity;
  if (layout.kind === "float") {
    return `a number ${isLimited ? `${`from ${low} to ${high} ${unit}`.trim()} ` : ""}that fits a ${bitLength}-bit float`;
  }
  const [min, max] = rawRange(layout);
  const ranges = scales.map((scale) => {
    if (scales === UNSCALED && !isLimited) return `from ${min} to ${max}`;
    return `from ${spanOf(layout, scale, low, high).join(" to ")} ${unit}`.trim();
  });
  const number = `${isRaw ? "a whole" : "a"} number ${either(ranges)}${layout.kind === "wide" ? " (as text beyond 2^53)" : ""}`;
  const labels = isRaw ? [] : [...new Set(layout.signal.labels.values())].map(show);
  if (labels.length > MAX_LABELS_SHOWN) labels.splice(MAX_LABELS_SHOWN, Infinity, "another of its labels");
  return either([number, ...labels]);
}
