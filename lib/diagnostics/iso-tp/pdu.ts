/**
 * The four frames of ISO 15765-2, after the address byte if there is one:
 *
 *     single        0L data, or in a frame of more than 8 bytes: 00 LL data
 *     first         1L LL data, or for more than 4095 bytes: 10 00 LL LL LL LL data
 *     consecutive   2N data
 *     flow control  3S BS STmin
 */

export const CONTINUE = 0;
export const WAIT = 1;
export const OVERFLOW = 2;

const MAX_SHORT_LENGTH = 0xfff;

export interface FlowControl {
  readonly type: "flow-control";
  readonly status: number;
  readonly blockSize: number;
  readonly stMinMs: number;
}

export type DataPdu =
  | { readonly type: "single"; readonly data: Uint8Array }
  | { readonly type: "first"; readonly length: number; readonly data: Uint8Array; readonly frameLength: number }
  /** Its data includes the padding. */
  | {
      readonly type: "consecutive";
      readonly sequence: number;
      readonly data: Uint8Array;
      readonly frameLength: number;
    };

/** The longest message in one frame. `offset` is 1 with an address byte, else 0. */
export function singleCapacity(frameLength: number, offset: number): number {
  return frameLength - offset - (frameLength > 8 ? 2 : 1);
}

export function singleHeader(length: number, offset: number): number[] {
  return length <= singleCapacity(8, offset) ? [length] : [0, length];
}

export function firstHeader(length: number): number[] {
  if (length <= MAX_SHORT_LENGTH) return [0x10 | (length >> 8), length & 0xff];
  return [0x10, 0, length >>> 24, (length >> 16) & 0xff, (length >> 8) & 0xff, length & 0xff];
}

export function consecutiveHeader(count: number): number[] {
  return [0x20 | (count & 0x0f)];
}

export function flowControlHeader(status: number, blockSize: number, stMinMs: number): number[] {
  return [0x30 | status, blockSize, stMinMs > 0 && stMinMs < 1 ? 0xf0 + Math.round(stMinMs * 10) : stMinMs];
}

/** Undefined for a frame that the standard has a receiver ignore. The result's data is a view of `bytes`. */
export function parsePdu(bytes: Uint8Array, offset: number): DataPdu | FlowControl | undefined {
  const pci = bytes[offset];
  if (pci === undefined) return undefined;
  const low = pci & 0x0f;
  switch (pci >> 4) {
    case 0:
      return parseSingle(bytes, offset, low);
    case 1:
      return parseFirst(bytes, offset, low);
    case 2:
      return { type: "consecutive", sequence: low, data: bytes.subarray(offset + 1), frameLength: bytes.length };
    case 3:
      if (bytes.length < offset + 3) return undefined;
      return { type: "flow-control", status: low, blockSize: bytes[offset + 1]!, stMinMs: stMinMs(bytes[offset + 2]!) };
    default:
      return undefined;
  }
}

function parseSingle(bytes: Uint8Array, offset: number, low: number): DataPdu | undefined {
  const escaped = bytes.length > 8;
  if (escaped && low !== 0) return undefined;
  const length = escaped ? bytes[offset + 1]! : low;
  if (length === 0 || length > singleCapacity(bytes.length, offset)) return undefined;
  const start = offset + (escaped ? 2 : 1);
  return { type: "single", data: bytes.subarray(start, start + length) };
}

function parseFirst(bytes: Uint8Array, offset: number, low: number): DataPdu | undefined {
  if (bytes.length < 8) return undefined;
  const short = (low << 8) | bytes[offset + 1]!;
  const escaped = short === 0;
  const length = escaped ? new DataView(bytes.buffer, bytes.byteOffset).getUint32(offset + 2) : short;
  if (length <= (escaped ? MAX_SHORT_LENGTH : singleCapacity(bytes.length, offset))) return undefined;
  return { type: "first", length, data: bytes.subarray(offset + (escaped ? 6 : 2)), frameLength: bytes.length };
}

/** A reserved code stands for the longest time. */
function stMinMs(code: number): number {
  if (code <= 0x7f) return code;
  return code >= 0xf1 && code <= 0xf9 ? (code - 0xf0) / 10 : 0x7f;
}
