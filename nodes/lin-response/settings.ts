import type { LinChecksum } from "../../lib/core/lin-frame";
import { firstSet } from "../../lib/core/values";
import { oncePerId, readLinChecksum, readLinData, readLinId, readRows } from "../shared/lin-message";

export interface Response {
  readonly id: number;
  readonly data: Uint8Array;
  readonly checksum?: LinChecksum;
}

/** Rows of `{linId, data, checksum}`. */
export function readResponses(rows: unknown): Response[] {
  const name = "The table of responses";
  const read = (row: Record<string, unknown>): Response => ({
    id: readLinId(firstSet(row.linId, row.linid)),
    data: readLinData(row.data),
    checksum: readLinChecksum(row.checksum),
  });
  return oncePerId(readRows(rows, name, read), name);
}
