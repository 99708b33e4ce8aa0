import { setOwn } from "../core/values";
import { readBits, readWideBits } from "./bits";
import { type FrameLayout, type SignalLayout, isWhole, scaleOf } from "./layout";
import type { DecodeOptions, SignalValue, SignalValues } from "./model";
import { isPresent } from "./multiplex";
import { plannedValue } from "./plan";
import { toPhysical } from "./scale";

type Form = "raw" | "physical" | "labels";

const scratch = new DataView(new ArrayBuffer(8));

export function decodeSignals(layout: FrameLayout, data: ArrayLike<number>, options?: DecodeOptions): SignalValues {
  const form = options?.raw ? "raw" : options?.labels ? "labels" : "physical";
  const values: SignalValues = {};
  const { plan, signals } = layout;
  const isPlanned = form === "physical" && data.length >= layout.length;
  for (let row = 0; row < plan.names.length; row++) {
    const value = isPlanned ? plannedValue(plan, row, data) : undefined;
    if (value !== undefined) values[plan.names[row]!] = value;
    else addSignal(values, signals[row]!, data, form);
  }
  return values;
}

function addSignal(values: SignalValues, signal: SignalLayout, data: ArrayLike<number>, form: Form): void {
  if (signal.field.frameLength > data.length || !isPresent(signal, data)) return;
  setOwn(values, signal.name, decodeSignal(signal, data, form));
}

function decodeSignal(layout: SignalLayout, data: ArrayLike<number>, form: Form): SignalValue {
  switch (layout.kind) {
    case "integer": {
      const bits = readBits(layout.field, data);
      return present(layout, bits < layout.signBit ? bits : bits - 2 * layout.signBit, form);
    }
    case "wide":
      return decodeWide(layout, data, form);
    case "float":
      return present(layout, readFloat(layout, data), form);
    case "bytes":
      return layout.bytes.map((field) => readBits(field, data));
  }
}

function present(layout: SignalLayout, raw: number, form: Form): number | string {
  if (form === "raw") return raw;
  const label = form === "labels" ? layout.signal.labels.get(raw) : undefined;
  if (label !== undefined) return label;
  const scale = scaleOf(layout, raw);
  return scale ? toPhysical(scale, raw) : raw;
}

function readFloat({ field }: SignalLayout, data: ArrayLike<number>): number {
  if (field.bitLength === 32) {
    scratch.setUint32(0, readBits(field, data));
    return scratch.getFloat32(0);
  }
  scratch.setBigUint64(0, readWideBits(field, data));
  return scratch.getFloat64(0);
}

function decodeWide(layout: SignalLayout, data: ArrayLike<number>, form: Form): number | string {
  const bits = readWideBits(layout.field, data);
  const raw = layout.signal.type === "signed" ? BigInt.asIntN(layout.field.bitLength, bits) : bits;
  const rounded = Number(raw);
  if (Number.isSafeInteger(rounded)) return present(layout, rounded, form);
  const scale = form === "raw" ? undefined : scaleOf(layout, rounded);
  if (scale && !isWhole(scale)) return toPhysical(scale, rounded);
  const exact = scale ? raw * BigInt(scale.factor) + BigInt(scale.offset) : raw;
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : String(exact);
}
