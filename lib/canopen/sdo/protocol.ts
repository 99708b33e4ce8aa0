/**
 * The frames that client and server share. The top three bits of byte 0 are the command.
 *
 *     initiate  ccc0nnes  index(2) sub-index data-or-size(4)   n unused bytes, e expedited, s size given
 *     segment   ccctnnnc  data(7)                              t toggle, n unused bytes, c last
 *     abort     10000000  index(2) sub-index code(4)
 */
import type { ObjectAddress } from "../dictionary/address";
import { unsignedAt } from "../dictionary/codec";
import { ABORT, sdoAbort } from "./aborts";

export const COMMAND_MASK = 0xe0;
export const REQUEST = { downloadSegment: 0x00, download: 0x20, upload: 0x40, uploadSegment: 0x60 } as const;
export const RESPONSE = { uploadSegment: 0x00, downloadSegment: 0x20, upload: 0x40, download: 0x60 } as const;
export const ABORT_COMMAND = 0x80;
export const TOGGLE = 0x10;
export const EXPEDITED = 0x02;
export const SIZE_GIVEN = 0x01;
export const LAST_SEGMENT = 0x01;
export const NO_OBJECT: ObjectAddress = { index: 0, subIndex: 0 };

/** The most that either side takes in from one transfer. */
export const MAX_TRANSFER_BYTES = 16 * 1024 * 1024;

export interface Progress {
  readonly doneBytes: number;
  /** Undefined if the sender gave no size. */
  readonly totalBytes: number | undefined;
}

export function commandOnly(command: number): Uint8Array {
  const bytes = new Uint8Array(8);
  bytes[0] = command;
  return bytes;
}

export function addressed(command: number, { index, subIndex }: ObjectAddress, word = 0): Uint8Array {
  const bytes = commandOnly(command);
  bytes[1] = index;
  bytes[2] = index >> 8;
  bytes[3] = subIndex;
  for (let i = 0; i < 4; i++) bytes[4 + i] = word >>> (8 * i);
  return bytes;
}

export function addressIn(bytes: Uint8Array): ObjectAddress {
  return { index: unsignedAt(bytes, 1, 2), subIndex: bytes[3] ?? 0 };
}

export function isAbout(bytes: Uint8Array, { index, subIndex }: ObjectAddress): boolean {
  return bytes[3] === subIndex && unsignedAt(bytes, 1, 2) === index;
}

export function fitsExpedited(data: Uint8Array): boolean {
  return data.length >= 1 && data.length <= 4;
}

/** The frame that starts sending `data`: with the data itself if it fits, else with its size. */
export function initiate(command: number, address: ObjectAddress, data: Uint8Array): Uint8Array {
  if (!fitsExpedited(data)) return addressed(command | SIZE_GIVEN, address, data.length);
  const flags = ((4 - data.length) << 2) | EXPEDITED | SIZE_GIVEN;
  return addressed(command | flags, address, unsignedAt(data, 0, data.length));
}

/** The data of an expedited frame. If it gives no size, what lies beyond `expectedBytes` is padding. */
export function expeditedData(bytes: Uint8Array, expectedBytes = 4): Uint8Array {
  const sized = (bytes[0]! & SIZE_GIVEN) !== 0;
  const length = sized ? 4 - ((bytes[0]! >> 2) & 3) : Math.min(expectedBytes, bytes.length - 4);
  if (length < 1 || bytes.length < 4 + length) throw sdoAbort(ABORT.wrongLength);
  const data = new Uint8Array(length);
  for (let i = 0; i < length; i++) data[i] = bytes[4 + i]!;
  return data;
}

/** The sending side of a segmented transfer. */
export class SegmentWriter {
  /** That of the next segment. */
  toggle = 0;
  finished = false;
  private offset = 0;

  constructor(private readonly data: Uint8Array) {}

  get progress(): Progress {
    return { doneBytes: Math.min(this.offset, this.data.length), totalBytes: this.data.length };
  }

  next(): Uint8Array {
    const part = this.data.subarray(this.offset, (this.offset += 7));
    this.finished = this.offset >= this.data.length;
    const bytes = commandOnly(this.toggle | ((7 - part.length) << 1) | (this.finished ? LAST_SEGMENT : 0));
    bytes.set(part, 1);
    this.toggle ^= TOGGLE;
    return bytes;
  }
}

/** Grows with what arrives, not with what the sender announces. */
export class ReceiveBuffer {
  length = 0;
  private bytes = new Uint8Array(64);

  addSegment(segment: Uint8Array, count: number): void {
    if (this.length + count > this.bytes.length) {
      const larger = new Uint8Array(this.bytes.length * 2);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    for (let i = 1; i <= count; i++) this.bytes[this.length++] = segment[i]!;
  }

  first(length: number): Uint8Array {
    return this.bytes.slice(0, length);
  }
}

/** The receiving side of a segmented transfer. It throws the abort that a faulty segment calls for. */
export class SegmentReader {
  /** That of the next segment. */
  toggle = 0;
  private size?: number;
  private readonly buffer = new ReceiveBuffer();

  /** With `looseSize`, the segments win over an announced size that they contradict. */
  constructor(
    initiateFrame: Uint8Array,
    private readonly looseSize = false,
  ) {
    if (initiateFrame[0]! & SIZE_GIVEN) this.size = unsignedAt(initiateFrame, 4, 4);
    if ((this.size ?? 0) > MAX_TRANSFER_BYTES) throw sdoAbort(ABORT.outOfMemory);
  }

  get progress(): Progress {
    return { doneBytes: this.buffer.length, totalBytes: this.size };
  }

  /** Returns all of the data once the last segment is in. */
  add(bytes: Uint8Array): Uint8Array | undefined {
    const command = bytes[0]!;
    if ((command & TOGGLE) !== this.toggle) throw sdoAbort(ABORT.toggle);
    this.toggle ^= TOGGLE;
    const last = (command & LAST_SEGMENT) !== 0;
    let count = 7 - ((command >> 1) & 7);
    // Some devices don't mark the padding of their last segment; the announced size tells it from the data.
    if (last && this.size !== undefined) count = Math.min(count, this.size - this.buffer.length);
    const end = this.buffer.length + count;
    if (this.looseSize && (last || end >= (this.size ?? end))) this.size = undefined;
    if (bytes.length <= count || (count === 0 && !last) || end > (this.size ?? end)) throw sdoAbort(ABORT.wrongLength);
    if (end > MAX_TRANSFER_BYTES) throw sdoAbort(ABORT.outOfMemory);

    this.buffer.addSegment(bytes, count);
    if (!last) return undefined;
    if (end < (this.size ?? end)) throw sdoAbort(ABORT.wrongLength);
    return this.buffer.first(end);
  }
}
