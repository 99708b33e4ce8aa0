/** The editor validates with these readers too. */
import { firstSet, isRecord, mustBe, readChoice } from "../../lib/core/values";

export function readSendOn(value: unknown): "message" | "sync" | "timer" {
  return readChoice(firstSet(value, "message"), "When to send", ["message", "sync", "timer"]);
}

export function readStartFrom(value: unknown): "none" | "device" | "typed" {
  return readChoice(firstSet(value, "none"), "The source of the start values", ["none", "device", "typed"]);
}

/** An object, or its JSON text. */
export function readStartValues(value: unknown): Record<string, unknown> {
  const values = typeof value === "string" ? parsed(value) : value;
  if (!isRecord(values)) throw mustBe("The start values", 'JSON like {"speed": 0}', value);
  return values;
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
