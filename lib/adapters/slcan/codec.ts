/**
 * SLCAN lines, bytes to messages and back. A frame is a letter, an id of 3 or 8 hex digits, the DLC digit, two digits
 * per data byte, on received frames perhaps a timestamp of 4 or 8 digits, and CR. BEL stands alone.
 */
import { type CanFrame, FD_LENGTHS, MAX_EXTENDED_ID, MAX_STANDARD_ID, NO_DATA } from "../../core/frame";

const BEL = 0x07;
const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;

/** The longest frame line has 146 bytes; some version texts are longer. */
const MAX_LINE_BYTES = 512;
/** A CANable puts stale data digits after a remote frame. */
const MAX_REMOTE_TAIL = 24;

const FRAME = 1;
const EXTENDED = 2;
const REMOTE = 4;
const FD = 8;
const BRS = 16;

const KIND_OF_LETTER = new Uint8Array(256);
const LETTER_OF_KIND = new Uint8Array(32);
for (const [letter, kind] of Object.entries({ t: FRAME, r: FRAME | REMOTE, d: FRAME | FD, b: FRAME | FD | BRS })) {
  KIND_OF_LETTER[(LETTER_OF_KIND[kind] = letter.charCodeAt(0))] = kind;
  KIND_OF_LETTER[(LETTER_OF_KIND[kind | EXTENDED] = letter.toUpperCase().charCodeAt(0))] = kind | EXTENDED;
}

const DIGITS = Buffer.from("0123456789ABCDEF");
const VALUE_OF_DIGIT = new Int8Array(256).fill(-1);
for (const [value, digit] of DIGITS.entries()) VALUE_OF_DIGIT[digit] = VALUE_OF_DIGIT[digit | 0x20] = value;

export function frameLineBytes(frame: CanFrame): number {
  return (frame.extended ? 11 : 6) + 2 * frame.data.length;
}

export function encodeFrame(frame: CanFrame): Uint8Array {
  const { id, extended, remote, fd, brs, length, data } = frame;
  const line = new Uint8Array(frameLineBytes(frame));
  let at = 0;
  line[at++] =
    LETTER_OF_KIND[FRAME | (extended ? EXTENDED : 0) | (remote ? REMOTE : 0) | (fd ? FD : 0) | (brs ? BRS : 0)]!;
  for (let shift = extended ? 28 : 8; shift >= 0; shift -= 4) line[at++] = DIGITS[(id >> shift) & 0xf]!;
  line[at++] = DIGITS[FD_LENGTHS.indexOf(length)]!;
  for (const byte of data) {
    line[at++] = DIGITS[byte >> 4]!;
    line[at++] = DIGITS[byte & 0xf]!;
  }
  line[at] = CR;
  return line;
}

export function encodeCommand(command: string): Uint8Array {
  return Buffer.from(`${command}\r`, "latin1");
}

/** False for a byte that no adapter sends, and that a wrong baud rate makes plenty of. */
export function isProtocolByte(byte: number): boolean {
  return isTextByte(byte) || byte === CR || byte === LF || byte === BEL;
}

function isTextByte(byte: number): boolean {
  return (byte >= 0x20 && byte < 0x7f) || byte === TAB;
}

export interface DecoderListener {
  frame(frame: CanFrame): void;
  /** The epoch time of a frame whose line ends in `stamp`, which has 4 or 8 digits, or 0 if there is none. */
  time(stamp: number, digits: number, remote: boolean): number;
  /** True for CR, `z` and `Z`; false for BEL. */
  acknowledgement(accepted: boolean): void;
  /** Any other line of printable text. It may start like a frame, as a CANable's git hash can. */
  text(line: string): void;
  /** A line that is too long, has no end, or holds bytes that are not text. */
  noise(): void;
}

export class Decoder {
  /** The start of a line whose end has not arrived yet. */
  private readonly partial = new Uint8Array(MAX_LINE_BYTES);
  private partialLength = 0;
  private skipping = false;

  constructor(private readonly listener: DecoderListener) {}

  push(bytes: Uint8Array): void {
    let start = 0;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at]!;
      if (byte > CR || (byte !== CR && byte !== BEL && byte !== LF)) continue;
      if (this.partialLength === 0 && !this.skipping) {
        this.endLine(bytes, start, at, byte);
      } else {
        this.keep(bytes, start, at);
        const { partialLength, skipping } = this;
        this.partialLength = 0;
        this.skipping = false;
        if (!skipping) this.endLine(this.partial, 0, partialLength, byte);
        else if (byte === BEL) this.listener.acknowledgement(false);
      }
      start = at + 1;
    }
    if (start < bytes.length) this.keep(bytes, start, bytes.length);
  }

  private keep(bytes: Uint8Array, start: number, end: number): void {
    if (this.skipping) return;
    if (this.partialLength + end - start > MAX_LINE_BYTES) {
      this.skipping = true;
      this.listener.noise();
    } else {
      this.partial.set(bytes.subarray(start, end), this.partialLength);
      this.partialLength += end - start;
    }
  }

  private endLine(bytes: Uint8Array, start: number, end: number, terminator: number): void {
    const { listener } = this;
    const length = end - start;
    if (terminator === BEL) {
      if (length > 0) listener.noise();
      listener.acknowledgement(false);
    } else if (length === 0 || (length === 1 && (bytes[start]! | 0x20) === 0x7a)) {
      // Some firmware ends its lines with CR LF; that LF is no second answer.
      if (length > 0 || terminator === CR) listener.acknowledgement(true);
    } else if (!this.readFrame(bytes, start, end)) {
      const line = bytes.subarray(start, end);
      if (length <= MAX_LINE_BYTES && line.every(isTextByte)) listener.text(String.fromCharCode(...line));
      else listener.noise();
    }
  }

  private readFrame(bytes: Uint8Array, start: number, end: number): boolean {
    const kind = KIND_OF_LETTER[bytes[start]!]!;
    const extended = (kind & EXTENDED) !== 0;
    const remote = (kind & REMOTE) !== 0;
    const fd = (kind & FD) !== 0;
    const dlcAt = start + (extended ? 9 : 4);
    if (kind === 0 || dlcAt >= end) return false;

    const id = readHex(bytes, start + 1, dlcAt);
    const dlc = VALUE_OF_DIGIT[bytes[dlcAt]!]!;
    if (id < 0 || id > (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID) || dlc < 0 || (dlc > 8 && !fd)) return false;
    const length = FD_LENGTHS[dlc]!;
    const tailAt = dlcAt + 1 + (remote ? 0 : 2 * length);
    const tail = end - tailAt;
    const stampDigits = tail === 4 || tail === 8 ? tail : 0;
    if (remote ? tail > MAX_REMOTE_TAIL : tail !== stampDigits) return false;
    const stamp = readHex(bytes, tailAt, end);
    if (stamp < 0) return false;

    const data = remote || length === 0 ? NO_DATA : new Uint8Array(length);
    for (let i = 0, at = dlcAt + 1; i < data.length; i++, at += 2) {
      const byte = (VALUE_OF_DIGIT[bytes[at]!]! << 4) | VALUE_OF_DIGIT[bytes[at + 1]!]!;
      if (byte < 0) return false;
      data[i] = byte;
    }
    const timestampMs = this.listener.time(stamp, stampDigits, remote);
    this.listener.frame({ id, extended, remote, fd, brs: (kind & BRS) !== 0, error: false, length, data, timestampMs });
    return true;
  }
}

/** -1 if a byte is no hex digit. */
function readHex(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = VALUE_OF_DIGIT[bytes[at]!]!;
    if (digit < 0) return -1;
    value = value * 16 + digit;
  }
  return value;
}
