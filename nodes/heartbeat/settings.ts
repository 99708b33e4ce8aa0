/** The editor validates with these readers too. */
import { MAX_NODE_ID, readNodeId } from "../../lib/canopen/cob-id";
import { firstSet, readInteger } from "../../lib/core/values";

export function readMasterNodeId(value: unknown): number {
  return readNodeId(firstSet(value, MAX_NODE_ID));
}

export function readHeartbeatPeriod(value: unknown): number {
  return readInteger(firstSet(value, 1000), "The heartbeat period in ms", 1, 0xffff);
}
