/**
 * The PCAN-LIN's messages. Numbers go low byte first, and the checksum is the XOR of all bytes between STX and itself.
 *
 *   to the module     02  0sss llll  control code  l parameters  checksum      s: sequence number
 *   from the module   02  asss llll  l parameters  checksum                    a: forwarded from CAN (s = 1) or LIN (2)
 */
import type { Clock } from "../../core/clock";
import { type CanFrame, MAX_EXTENDED_ID, MAX_STANDARD_ID, NO_DATA } from "../../core/frame";
import { PacketDecoder, type PacketFormat } from "../shared/packet-decoder";

export const STX = 0x02;
export const MAX_REQUEST_BYTES = 19;

const FROM_CAN = 0x9;
const FROM_LIN = 0xa;

/** A CAN message starts with `ere0 llll`: extended, remote, error, data length. Its id has 2 or 4 bytes. */
const EXTENDED = 0x80;
const REMOTE = 0x40;
const CAN_ERROR_REPORT = 0x24;

/** A LIN message starts with `reii iiii`: a slave's response, error, and the id or the error's code. */
export const LIN_RESPONSE = 0x80;
const LIN_ERROR = 0x40;

/** What the module prints when it starts. The rest of the line varies. */
const START_TEXT = /PCAN-LIN [ -~]{4,}(?=\r\n$)/;
const MAX_TEXT_LENGTH = 200;

export function checksumOf(bytes: Uint8Array, from: number, to: number): number {
  let sum = 0;
  for (let i = from; i < to; i++) sum ^= bytes[i]!;
  return sum;
}

export function toBytes(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, i) => (value >>> (8 * i)) & 0xff);
}

export function fromBytes(bytes: Uint8Array, start = 0, size = bytes.length - start): number {
  let value = 0;
  for (let i = size - 1; i >= 0; i--) value = value * 256 + bytes[start + i]!;
  return value;
}

export function toWords(values: readonly number[]): number[] {
  return values.flatMap((value) => toBytes(value, 2));
}

export function fromWords(bytes: Uint8Array): number[] {
  return Array.from({ length: bytes.length >> 1 }, (_, i) => fromBytes(bytes, 2 * i, 2));
}

export function encodeRequest(sequence: number, code: number, parameters: ArrayLike<number>): Uint8Array {
  const bytes = new Uint8Array(parameters.length + 4);
  bytes[0] = STX;
  bytes[1] = (sequence << 4) | parameters.length;
  bytes[2] = code;
  bytes.set(parameters, 3);
  bytes[bytes.length - 1] = checksumOf(bytes, 1, bytes.length - 1);
  return bytes;
}

export function canParameters({ id, extended, remote, data }: CanFrame): number[] {
  return [(extended ? EXTENDED : 0) | (remote ? REMOTE : 0) | data.length, ...toBytes(id, extended ? 4 : 2), ...data];
}

/** An XOR is a weak check, so a forwarded message must also have the length that its first parameter implies. */
const FROM_MODULE: PacketFormat = {
  startByte: STX,
  headerLength: 3,
  sizeOf(bytes, start) {
    const source = bytes[start + 1]! >> 4;
    const length = bytes[start + 1]! & 0xf;
    const first = bytes[start + 2]!;
    if (source === FROM_CAN) {
      // The manual gives the error report the length 4, yet lists five parameters.
      if (first === CAN_ERROR_REPORT) return length === 4 || length === 5 ? 8 : 0;
      const expected = (first & EXTENDED ? 5 : 3) + (first & REMOTE ? 0 : first & 0xf);
      return (first & 0x3f) <= 8 && length === expected ? length + 3 : 0;
    }
    const longest = source === FROM_LIN ? (first & LIN_ERROR ? 1 : 9) : source < 8 ? 15 : 0;
    return length >= 1 && length <= longest ? length + 3 : 0;
  },
  isIntact: (bytes, start, end) => checksumOf(bytes, start + 1, end) === 0,
};

export interface CanErrorReport {
  readonly flags: number;
  /** The SJA1000's error code capture register. */
  readonly capture: number;
  readonly receiveErrors: number;
  readonly transmitErrors: number;
}

export interface DecoderListener {
  reply(sequence: number, parameters: Uint8Array): void;
  canFrame(frame: CanFrame): void;
  canError(report: CanErrorReport): void;
  linFrame(id: number, data: Uint8Array, fromSlave: boolean): void;
  linError(code: number): void;
  started(text: string): void;
  malformed(): void;
}

/** Everything that the module sends: messages, and the unframed line with which it starts. */
export class Decoder {
  private readonly packets: PacketDecoder;
  private text = "";
  /** Bytes outside a message count as noise only once it is clear that they are not the start-up line. */
  private suspect = false;

  constructor(
    private readonly listener: DecoderListener,
    private readonly clock: Clock,
    overTcp = false,
  ) {
    this.packets = new PacketDecoder(
      FROM_MODULE,
      {
        packet: (bytes, start, end) => this.packet(bytes, start, end),
        dropped: (packet) => {
          this.endText();
          if (packet) listener.malformed();
          else this.suspect = true;
        },
        skipped: (bytes) => this.skipped(bytes),
      },
      clock,
      overTcp,
    );
  }

  push(chunk: Uint8Array): void {
    this.packets.push(chunk);
  }

  stop(): void {
    this.packets.stop();
  }

  private packet(bytes: Uint8Array, start: number, end: number): void {
    this.endText();
    const { listener } = this;
    const source = bytes[start + 1]! >> 4;
    const first = bytes[start + 2]!;
    if (source === FROM_CAN) this.canMessage(bytes, start + 2, end - 1);
    else if (source !== FROM_LIN) listener.reply(source, copy(bytes, start + 2, end - 1));
    else if (first & LIN_ERROR) listener.linError(first & 0x3f);
    else listener.linFrame(first & 0x3f, copy(bytes, start + 3, end - 1), (first & LIN_RESPONSE) !== 0);
  }

  private canMessage(bytes: Uint8Array, at: number, end: number): void {
    const info = bytes[at]!;
    if (info === CAN_ERROR_REPORT) {
      const [flags = 0, capture = 0, receiveErrors = 0, transmitErrors = 0] = bytes.subarray(at + 1, end);
      return this.listener.canError({ flags, capture, receiveErrors, transmitErrors });
    }
    const extended = (info & EXTENDED) !== 0;
    const id = fromBytes(bytes, at + 1, extended ? 4 : 2);
    if (id > (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID)) return this.listener.malformed();
    this.listener.canFrame({
      id,
      extended,
      remote: (info & REMOTE) !== 0,
      fd: false,
      brs: false,
      error: false,
      length: info & 0xf,
      data: copy(bytes, at + (extended ? 5 : 3), end),
      timestampMs: this.clock.epochMs(),
    });
  }

  private skipped(bytes: Uint8Array): void {
    for (const piece of Buffer.from(bytes)
      .toString("latin1")
      .split(/(?<=\n)/)) {
      this.text = (this.text + piece).slice(-MAX_TEXT_LENGTH);
      const line = piece.endsWith("\n") ? START_TEXT.exec(this.text) : null;
      if (!line) continue;
      if (line.index === 0) this.suspect = false;
      this.endText();
      this.listener.started(line[0]);
    }
  }

  private endText(): void {
    if (this.suspect) this.listener.malformed();
    this.suspect = false;
    this.text = "";
  }
}

/** For a few bytes, a loop is faster than a view and a copy of it. */
function copy(bytes: Uint8Array, from: number, to: number): Uint8Array {
  if (to === from) return NO_DATA;
  const result = new Uint8Array(to - from);
  for (let i = from; i < to; i++) result[i - from] = bytes[i]!;
  return result;
}
