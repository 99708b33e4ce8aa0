import { type CanFrame, MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../core/frame";
import type { IdFilter } from "../core/id-filter";
import { readInteger } from "../core/values";

/** The predefined connection set. A device adds its node-id to all but NMT and SYNC. */
export const NMT_ID = 0x000;
export const SYNC_ID = 0x080;
export const SDO_RESPONSE_BASE = 0x580;
export const SDO_REQUEST_BASE = 0x600;
export const ERROR_CONTROL_BASE = 0x700;

export const MAX_NODE_ID = 127;
/** The node-id of a device that has none. Such a device takes part only in LSS. */
export const NO_NODE_ID = 255;

export function readNodeId(value: unknown): number {
  return readInteger(value, "The node-id", 1, MAX_NODE_ID);
}

export interface CobId {
  readonly id: number;
  readonly extended: boolean;
  readonly valid: boolean;
  readonly remoteAllowed: boolean;
}

/** Bit 31: not valid. Bit 30: no remote requests. Bit 29: a 29-bit id. Then the id. */
export function decodeCobId(value: number): CobId {
  const extended = (value & 0x20000000) !== 0;
  const id = value & (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID);
  return { id, extended, valid: value >>> 31 === 0, remoteAllowed: (value & 0x40000000) === 0 };
}

export function cobIdFilter(cobId: Pick<CobId, "id" | "extended">): IdFilter {
  return (id, extended) => id === cobId.id && extended === cobId.extended;
}

/** A classic frame around bytes that a service has just made and will not touch again: neither checked nor copied. */
export function serviceFrame(id: number, data: Uint8Array, extended = false): CanFrame {
  return {
    id,
    extended,
    remote: false,
    fd: false,
    brs: false,
    error: false,
    length: data.length,
    data,
    timestampMs: 0,
  };
}
