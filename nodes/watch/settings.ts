/** The editor validates with these readers too. */
import { EMCY_PROFILES, type EmcyProfile } from "../../lib/canopen/emcy/words";
import { ERROR_CONTROL_METHODS, type ErrorControl } from "../../lib/canopen/nmt/guarding";
import { MAX_STANDARD_ID } from "../../lib/core/frame";
import { firstSet, readChoice, readInteger } from "../../lib/core/values";

export function readMethod(value: unknown): ErrorControl["method"] {
  return readChoice(firstSet(value, "heartbeat"), "The watch method", ERROR_CONTROL_METHODS);
}

export function readWatchPeriod(value: unknown): number {
  return readInteger(firstSet(value, 1000), "The heartbeat or guard time in ms", 1, 0xffff);
}

/** With 1, the least delay of a frame would be a lost device. */
export function readLifeTimeFactor(value: unknown): number {
  return readInteger(firstSet(value, 3), "The life time factor", 2, 0xff);
}

export function readEmcyProfile(value: unknown): EmcyProfile {
  return readChoice(firstSet(value, "generic"), "The kind of device", EMCY_PROFILES);
}

export function readEmcyId(value: unknown): number {
  return readInteger(value, "The EMCY id", 1, MAX_STANDARD_ID);
}
