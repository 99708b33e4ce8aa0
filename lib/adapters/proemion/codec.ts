/**
 * Plain form:    start length code data... xor end
 * Extended form: start length D0..DF channel code data... xor end
 * The length counts what lies between itself and the XOR, which covers all before it. Nothing is escaped.
 */
import { type CanFrame, MAX_EXTENDED_ID, MAX_STANDARD_ID, NO_DATA } from "../../core/frame";
import type { PacketFormat } from "../shared/packet-decoder";
import { EXTENDED, REMOTE, isFeedbackCode, isFrameCode } from "./codes";

export interface Framing {
  readonly startByte: number;
  readonly endByte: number;
}

/** The most data in a plain packet. */
export const MAX_DATA_BYTES = 254;
export const STAMP_BYTES = 4;
const EXTENDED_FORM = 0xd0;
/** The code, a 29-bit id, eight bytes and a timestamp. */
const MAX_FRAME_LENGTH = 17;

export function packetFormat({ startByte, endByte }: Framing): PacketFormat {
  return {
    startByte,
    headerLength: 3,
    sizeOf(bytes, start) {
      const length = bytes[start + 1]!;
      const code = bytes[start + 2]!;
      if (length < (isExtendedForm(code) ? 3 : 1)) return 0;
      return length > MAX_FRAME_LENGTH && (isFrameCode(code) || isFeedbackCode(code)) ? 0 : length + 4;
    },
    isIntact: (bytes, start, end) => bytes[end - 1] === endByte && xor(bytes, start, end - 1) === 0,
  };
}

export function isExtendedForm(code: number): boolean {
  return (code & 0xf0) === EXTENDED_FORM;
}

/** Takes the two forms of an intact packet alike. The data is `bytes[start]` to `bytes[end - 1]`. */
export interface MessageListener {
  message(channel: number, code: number, bytes: Uint8Array, start: number, end: number): void;
}

export function unwrap(bytes: Uint8Array, start: number, end: number, listener: MessageListener): void {
  const code = bytes[start + 2]!;
  if (isExtendedForm(code)) listener.message(bytes[start + 3]!, bytes[start + 4]!, bytes, start + 5, end - 2);
  else listener.message(0, code, bytes, start + 3, end - 2);
}

/** The first channel gets the plain form, which every model takes. */
export function encodePacket(framing: Framing, channel: number, code: number, data: ArrayLike<number>): Uint8Array {
  const head = channel === 0 ? [code] : [EXTENDED_FORM, channel, code];
  const length = head.length + data.length;
  const bytes = new Uint8Array(length + 4);
  bytes[0] = framing.startByte;
  bytes[1] = length;
  bytes.set(head, 2);
  bytes.set(data, 2 + head.length);
  bytes[length + 2] = xor(bytes, 0, length + 2);
  bytes[length + 3] = framing.endByte;
  return bytes;
}

export function frameCode(frame: CanFrame): number {
  return (frame.extended ? EXTENDED : 0) | (frame.remote ? REMOTE : 0);
}

export function idBytes(extended: boolean): number {
  return extended ? 4 : 2;
}

/** The id, high byte first, and then the data or a remote frame's length. */
export function frameBody(frame: CanFrame): number[] {
  const body = bigEndian(frame.id, idBytes(frame.extended));
  if (frame.remote) body.push(frame.length);
  else body.push(...frame.data);
  return body;
}

/** Reads a frame, or the feedback for one, without its timestamp. Undefined if the bytes are neither. */
export function decodeFrame(
  code: number,
  bytes: Uint8Array,
  start: number,
  end: number,
  timestampMs: number,
): CanFrame | undefined {
  const extended = (code & EXTENDED) !== 0;
  const remote = (code & REMOTE) !== 0;
  const dataStart = start + idBytes(extended);
  let length = end - dataStart;
  if (length < 0 || length > 8) return undefined;
  const id = readBigEndian(bytes, start, dataStart);
  if (id > (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID)) return undefined;
  let data = NO_DATA;
  if (!remote) {
    data = new Uint8Array(length);
    for (let i = 0; i < length; i++) data[i] = bytes[dataStart + i]!;
  } else if (isFeedbackCode(code)) {
    length = 0;
  } else {
    // On classic CAN the length codes 9 to 15 mean eight bytes.
    if (length !== 1 || bytes[dataStart]! > 15) return undefined;
    length = Math.min(bytes[dataStart]!, 8);
  }
  return { id, extended, remote, fd: false, brs: false, error: false, length, data, timestampMs };
}

export function readStamp(bytes: Uint8Array, at: number, lowFirst: boolean): number {
  if (!lowFirst) return readBigEndian(bytes, at, at + STAMP_BYTES);
  return (bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24)) >>> 0;
}

export function bigEndian(value: number, size: number): number[] {
  const bytes = [];
  for (let shift = 8 * (size - 1); shift >= 0; shift -= 8) bytes.push((value >>> shift) & 0xff);
  return bytes;
}

export function readBigEndian(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) value = value * 256 + bytes[i]!;
  return value;
}

/** Up to the first NUL, and without control characters, since it goes into the log and the status. */
export function readString(bytes: Uint8Array): string {
  const [text = ""] = Buffer.from(bytes).toString("latin1").split("\0");
  return text.replace(/\p{Cc}+/gu, " ").trim();
}

function xor(bytes: Uint8Array, start: number, end: number): number {
  let sum = 0;
  for (let i = start; i < end; i++) sum ^= bytes[i]!;
  return sum;
}
