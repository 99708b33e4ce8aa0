import { hex } from "./text";

export const MAX_LIN_ID = 0x3f;
export const MASTER_REQUEST_ID = 0x3c;
export const SLAVE_RESPONSE_ID = 0x3d;

export const LIN_CHECKSUMS = ["classic", "enhanced"] as const;
export type LinChecksum = (typeof LIN_CHECKSUMS)[number];

/** All listeners get the same frame object, so nobody writes to one, or to its data. */
export interface LinFrame {
  /** Without parity bits. */
  readonly id: number;
  readonly data: Uint8Array;
  /** Epoch milliseconds. */
  readonly timestampMs: number;
}

/** The id as it goes on the wire: P0 in bit 6 over id bits 0, 1, 2, 4, and P1 in bit 7, inverted, over 1, 3, 4, 5. */
export function protectedId(id: number): number {
  const p0 = (id ^ (id >> 1) ^ (id >> 2) ^ (id >> 4)) & 1;
  const p1 = ~((id >> 1) ^ (id >> 3) ^ (id >> 4) ^ (id >> 5)) & 1;
  return id | (p0 << 6) | (p1 << 7);
}

/** The two diagnostic ids always have the classic checksum. */
export function checksumTypeOf(id: number, wanted: LinChecksum): LinChecksum {
  return id === MASTER_REQUEST_ID || id === SLAVE_RESPONSE_ID ? "classic" : wanted;
}

/** The inverted sum with carry. The enhanced one includes the protected id. */
export function linChecksum(id: number, data: Iterable<number>, type: LinChecksum): number {
  let sum = checksumTypeOf(id, type) === "enhanced" ? protectedId(id) : 0;
  for (const byte of data) sum = sum + byte > 0xff ? sum + byte - 0xff : sum + byte;
  return ~sum & 0xff;
}

/** LIN 1.x codes the length in the id. */
export function lengthFromId(id: number): number {
  return id < 0x20 ? 2 : id < 0x30 ? 4 : 8;
}

/** A header of 34 bits, then 10 bits for each byte and the checksum. The standard allows a frame 40% more. */
export function linFrameTimeMs(length: number, bitrate: number): number {
  return ((34 + 10 * (length + 1)) * 1000) / bitrate;
}

export function linIdText(id: number): string {
  return hex(id, 2);
}
