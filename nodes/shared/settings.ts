/** Readers of properties that several nodes have. The editor validates with them too. */
import { firstSet, isBlank, isRecord, mustBe, readChoice, readInteger, readNumber } from "../../lib/core/values";

const DAY_MS = 86_400_000;

export function readChannel(value: unknown): number {
  return readInteger(firstSet(value, 0), "The channel", 0, 255);
}

/** Blank and 0 mean no limit. */
export function readRateLimit(value: unknown): number {
  return readNumber(firstSet(value, 0), "The rate limit in ms", 0, DAY_MS);
}

/** Blank and 0 mean never. */
export function readReportInterval(value: unknown): number {
  const name = "The interval in ms";
  return readNumber(firstSet(value, 0), name, 0, DAY_MS) && readNumber(value, name, 100, DAY_MS);
}

export function readOutputForm(value: unknown): "object" | "separate" {
  return readChoice(firstSet(value, "object"), "The output", ["object", "separate"]);
}

/** Those of a node's stored `args` that are filled in. */
export function readFilledArguments(value: unknown, of: "command" | "request"): Record<string, unknown> {
  const stored = firstSet(value, {});
  if (!isRecord(stored)) throw mustBe("args", `an object with the ${of}'s arguments`, stored);
  return Object.fromEntries(Object.entries(stored).filter(([, item]) => !isBlank(item)));
}
