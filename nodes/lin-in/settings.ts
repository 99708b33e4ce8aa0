import { type IdFilter, parseIdFilter } from "../../lib/core/id-filter";
import { type LinChecksum, MAX_LIN_ID } from "../../lib/core/lin-frame";
import { firstSet } from "../../lib/core/values";
import { oncePerId, readLinChecksum, readLinId, readLinLength, readRows } from "../shared/lin-message";

export interface Layout {
  readonly id: number;
  readonly length: number;
  readonly checksum?: LinChecksum;
}

export function readLinFilter(value: unknown): IdFilter {
  return parseIdFilter(value, MAX_LIN_ID);
}

/** Rows of `{linId, length, checksum}`. */
export function readLayouts(rows: unknown): Layout[] {
  const name = "The table of frames";
  const read = (row: Record<string, unknown>): Layout => ({
    id: readLinId(firstSet(row.linId, row.linid)),
    length: readLinLength(row.length),
    checksum: readLinChecksum(row.checksum),
  });
  return oncePerId(readRows(rows, name, read), name);
}
