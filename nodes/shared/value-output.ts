/** Named values as they leave nodes: all in one message, or one message each. */
import { setOwn } from "../../lib/core/values";
import type { Message } from "./context";

export interface NamedValue {
  readonly name: string;
  readonly value: unknown;
  readonly unit?: string | undefined;
}

export interface ValueSample {
  readonly values: readonly NamedValue[];
  readonly timestampMs: number;
}

export function oneMessage({ values, timestampMs }: ValueSample): Message {
  const payload: Message = {};
  const units: Record<string, string> = {};
  for (const { name, value, unit } of values) {
    setOwn(payload, name, value);
    if (unit !== undefined) setOwn(units, name, unit);
  }
  return { payload, units, timestamp: timestampMs };
}

/** Gauges and charts take numbers, so a BOOLEAN becomes 0 or 1. */
export function messagePerValue({ values, timestampMs }: ValueSample): Message[] {
  return values.map(({ name, value, unit }) => ({
    topic: name,
    payload: typeof value === "boolean" ? Number(value) : value,
    unit: unit ?? "",
    timestamp: timestampMs,
  }));
}
