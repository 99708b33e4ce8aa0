/** The editor validates with these readers too. */
import { firstSet, invalid, isBlank, mustBe, readNumber, readText } from "../../lib/core/values";

export function readLogPath(value: unknown): string {
  const path = readText(value, "The file");
  if (/\.(asc|trc|blf|gz)$/i.test(path)) throw invalid("The recording is a plain candump log; end its name in .log");
  return path;
}

/** As Linux allows for an interface, since can-utils reads it into a field of that size. */
export function readInterfaceName(value: unknown): string {
  const label = "The channel name";
  const name = readText(firstSet(value, "can0"), label);
  if (!/^[\w.-]{1,15}$/.test(name)) throw mustBe(label, "up to 15 letters, digits or . _ -", value);
  return name;
}

/** From megabytes. Blank means no limit. */
export function readMaxBytes(value: unknown): number {
  return isBlank(value) ? Infinity : Math.round(readNumber(value, "The file size in MB", 0.001, 1e6) * 1e6);
}
