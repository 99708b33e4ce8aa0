/** The editor validates with this reader too. */
import { MAX_NODE_ID } from "../../lib/canopen/cob-id";
import { firstSet, readInteger } from "../../lib/core/values";

export function readScanRange(first: unknown, last: unknown): { firstNodeId: number; lastNodeId: number } {
  const firstNodeId = readInteger(firstSet(first, 1), "The first node-id", 1, MAX_NODE_ID);
  const lastNodeId = readInteger(firstSet(last, MAX_NODE_ID), "The last node-id", firstNodeId, MAX_NODE_ID);
  return { firstNodeId, lastNodeId };
}
