import { firstSet, readChoice, readInteger, readNumber } from "../../lib/core/values";

export type Direction = "read" | "write" | "sleep";

export function readDirection(value: unknown): Direction {
  return readChoice(firstSet(value, "read"), "The direction", ["read", "write", "sleep"]);
}

/** The default lets a request wait for the first connection. */
export function readTimeout(value: unknown): number {
  return readNumber(firstSet(value, 5000), "The time-out in ms", 1, 600_000);
}

export function readRetries(value: unknown): number {
  return readInteger(firstSet(value, 0), "The number of retries", 0, 100);
}
