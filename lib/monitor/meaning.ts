import type { ObjectValue } from "../canopen/dictionary/data-types";
import { hexBytes } from "../core/text";
import type { SignalValue } from "../signals/model";
import type { ShownValue } from "./view";

/** What a frame says, in words. */
export interface Meaning {
  readonly text?: string;
  readonly trouble?: boolean;
  readonly values?: readonly ShownValue[];
  /** Where the layout of the values is from. */
  readonly source?: string;
}

export function valueText(value: ObjectValue | SignalValue, unit = ""): string {
  if (typeof value === "object") return hexBytes(value, " ");
  if (typeof value !== "number") return String(value);
  // Both a REAL32, which has seven digits, and a scale such as 0.1 leave noise in the last places.
  const digits = Math.fround(value) === value && !Number.isInteger(value * 1024) ? 7 : 12;
  const number = Number.isInteger(value) ? value : Number(value.toPrecision(digits));
  return unit ? `${number} ${unit}` : String(number);
}
