/** The editor validates with these readers too. */
import { firstSet, isBlank, mustBe, readChoice, readText, toNumber } from "../../lib/core/values";

/** A factor on the recorded pace. `max` is flat out, and gives Infinity. */
export function readSpeed(value: unknown): number {
  if (typeof value === "string" && value.trim() === "max") return Infinity;
  const speed = toNumber(firstSet(value, 1));
  if (!(speed >= 0.001 && speed <= 1000)) throw mustBe("The speed", "a factor from 0.001 to 1000, or max", value);
  return speed;
}

export function readTimestamps(value: unknown): "recorded" | "now" {
  return readChoice(firstSet(value, "recorded"), "The timestamps", ["recorded", "now"]);
}

/** Blank means all. */
export function readTraceChannel(value: unknown): string | undefined {
  return isBlank(value) ? undefined : readText(value, "The channel");
}
