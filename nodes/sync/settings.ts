/** The editor validates with these readers too. */
import { isBlank, mustBe, readInteger, readNumber } from "../../lib/core/values";

export const DEFAULT_SYNC_PERIOD_MS = 100;

export function readSyncPeriod(value: unknown): number {
  return readNumber(value, "The SYNC period in ms", 1, 3_600_000);
}

/** As object 1019: 0 for no counter, or its highest value. */
export function readCounterOverflow(value: unknown): number {
  const name = "The SYNC counter's highest value";
  const overflow = isBlank(value) ? 0 : readInteger(value, name, 0, 240);
  if (overflow === 1) throw mustBe(name, "2 to 240, or blank for no counter", value);
  return overflow;
}
