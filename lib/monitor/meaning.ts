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
  // Seven digits are all that a REAL32 has, and they hide the noise of a scale such as 0.1.
  const digits = Math.fround(value) === value && !Number.isInteger(value * 1024) ? 7 : 12;
  const number = Number.isInteger(value) ? value : Number(value.toPrecision(digits));
  return unit ? `${number} ${unit}` : String(number);
}
