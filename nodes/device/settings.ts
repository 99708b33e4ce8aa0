/** The editor validates with these readers too. */
import { readNodeId } from "../../lib/canopen/cob-id";
import { firstSet, readInteger } from "../../lib/core/values";

export function readDeviceNodeId(value: unknown): number {
  return readNodeId(firstSet(value, 1));
}

export function readSdoTimeout(value: unknown): number {
  return readInteger(value, "The time-out in ms", 1, 600_000);
}
