/**
 * What client and server share of block transfer. Whoever has the data is the sender, the other the receiver.
 *
 *     sender    11000rs0  index(2) sub-index size(4)                r knows the CRC, s size given
 *     receiver  10100r00  index(2) sub-index block-size threshold   threshold: only in an upload request
 *     receiver  10100011                                            start; only in an upload
 *     sender    cqqqqqqq  data(7)                                   c last of all, q number in the sub-block, from 1
 *     receiver  10100010  last-good-number next-block-size
 *     sender    110nnn01  crc(2)                                    n unused bytes of the last segment
 *     receiver  10100001
 */
import { unsignedAt } from "../dictionary/codec";
import { ABORT, sdoAbort } from "./aborts";
import { MAX_TRANSFER_BYTES, type Progress, ReceiveBuffer, commandOnly } from "./protocol";

export const SENDER = { initiate: 0xc0, end: 0xc1 } as const;
export const RECEIVER = { initiate: 0xa0, end: 0xa1, acknowledge: 0xa2, start: 0xa3 } as const;
export const CRC_SUPPORTED = 0x04;
export const BLOCK_SIZE_GIVEN = 0x02;
export const MAX_BLOCK_SIZE = 127;
const LAST_OF_ALL = 0x80;

/** So many sub-blocks in a row may fail to get a single segment across. */
const MAX_FRUITLESS_BLOCKS = 8;

export function senderCommand(bytes: Uint8Array): number {
  return bytes[0]! & 0xe1;
}

export function receiverCommand(bytes: Uint8Array): number {
  return bytes[0]! & 0xe3;
}

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1;
  return crc;
});

/** x^16 + x^12 + x^5 + 1, starting from 0. */
export function blockCrc(data: Uint8Array): number {
  let crc = 0;
  for (let i = 0; i < data.length; i++) crc = ((crc << 8) & 0xffff) ^ CRC_TABLE[(crc >> 8) ^ data[i]!]!;
  return crc;
}

export function checkedBlockSize(size = 0): number {
  if (size < 1 || size > MAX_BLOCK_SIZE) throw sdoAbort(ABORT.blockSize);
  return size;
}

/** The sending side. It throws the abort that a faulty acknowledgement calls for. */
export class BlockWriter {
  /** Whether the receiver has every segment, so that only its word on the end is missing. */
  finished = false;
  private readonly segmentCount: number;
  private acknowledged = 0;
  private inBlock = 0;
  private fruitless = 0;

  constructor(
    private readonly data: Uint8Array,
    private readonly withCrc: boolean,
  ) {
    this.segmentCount = Math.max(1, Math.ceil(data.length / 7));
  }

  get progress(): Progress {
    return { doneBytes: Math.min(this.acknowledged * 7, this.data.length), totalBytes: this.data.length };
  }

  /** The segments from the first that the receiver lacks. */
  subBlock(blockSize: number | undefined): Uint8Array[] {
    this.inBlock = Math.min(checkedBlockSize(blockSize), this.segmentCount - this.acknowledged);
    return Array.from({ length: this.inBlock }, (_, i) => {
      const segment = this.acknowledged + i;
      const bytes = commandOnly((i + 1) | (segment === this.segmentCount - 1 ? LAST_OF_ALL : 0));
      bytes.set(this.data.subarray(segment * 7, segment * 7 + 7), 1);
      return bytes;
    });
  }

  /** Takes an acknowledgement, and gives the next sub-block or the end frame. */
  next(reply: Uint8Array): Uint8Array | Uint8Array[] {
    if (this.finished || receiverCommand(reply) !== RECEIVER.acknowledge) throw sdoAbort(ABORT.unknownCommand);
    const good = reply[1] ?? 0;
    this.fruitless = good === 0 ? this.fruitless + 1 : 0;
    if (good > this.inBlock || this.fruitless > MAX_FRUITLESS_BLOCKS) throw sdoAbort(ABORT.sequence);
    this.acknowledged += good;
    if (this.acknowledged < this.segmentCount) return this.subBlock(reply[2]);

    this.finished = true;
    const end = commandOnly(SENDER.end | ((this.segmentCount * 7 - this.data.length) << 2));
    const crc = this.withCrc ? blockCrc(this.data) : 0;
    end[1] = crc;
    end[2] = crc >> 8;
    return end;
  }
}

/** The receiving side. It throws the abort that a faulty frame calls for. */
export class BlockReader {
  /** Whether every segment is in, so that the next frame is the end. */
  finished = false;
  private readonly size?: number;
  private readonly withCrc: boolean;
  private readonly buffer = new ReceiveBuffer();
  private good = 0;
  private fruitless = 0;
  /** Whether a segment has come since the last acknowledgement. */
  private heard = false;
  private previous?: Uint8Array;

  constructor(initiateFrame: Uint8Array) {
    this.withCrc = (initiateFrame[0]! & CRC_SUPPORTED) !== 0;
    if (initiateFrame[0]! & BLOCK_SIZE_GIVEN) this.size = unsignedAt(initiateFrame, 4, 4);
    if ((this.size ?? 0) > MAX_TRANSFER_BYTES) throw sdoAbort(ABORT.outOfMemory);
  }

  get progress(): Progress {
    return { doneBytes: Math.min(this.buffer.length, this.size ?? Infinity), totalBytes: this.size };
  }

  /** Gives the acknowledgement at the end of a sub-block. Whatever follows a gap is left for the sender to repeat. */
  add(segment: Uint8Array): Uint8Array | undefined {
    const number = segment[0]! & ~LAST_OF_ALL;
    const last = (segment[0]! & LAST_OF_ALL) !== 0;
    if (number === 0) throw sdoAbort(ABORT.sequence);
    if (segment.length !== 8) throw sdoAbort(ABORT.wrongLength);
    const { previous } = this;
    this.previous = segment;
    this.heard = true;
    if (number === this.good + 1) {
      const end = this.buffer.length + 7;
      if (this.size !== undefined && !last && end > this.size) throw sdoAbort(ABORT.wrongLength);
      if (!last && end > MAX_TRANSFER_BYTES) throw sdoAbort(ABORT.outOfMemory);
      this.buffer.addSegment(segment, 7);
      this.good = number;
      this.finished = last;
    } else if (previous && Buffer.compare(previous, segment) === 0) {
      // CAN can deliver a frame twice. A second acknowledgement would be taken for that of the next sub-block.
      return undefined;
    }
    return last || number === MAX_BLOCK_SIZE ? this.acknowledge() : undefined;
  }

  /**
   * For when the sender has gone quiet: if the end of a sub-block was lost, this makes it go on. If that end was only
   * late, the two sides lose step, which nothing but the CRC shows.
   */
  nudge(): Uint8Array | undefined {
    return this.withCrc && this.heard && this.fruitless < MAX_FRUITLESS_BLOCKS ? this.acknowledge() : undefined;
  }

  /** Takes the end frame, and gives all of the data. */
  end(bytes: Uint8Array): Uint8Array {
    if (senderCommand(bytes) !== SENDER.end) throw sdoAbort(ABORT.unknownCommand);
    const length = this.buffer.length - ((bytes[0]! >> 2) & 7);
    if (length !== (this.size ?? length)) throw sdoAbort(ABORT.wrongLength);
    if (length > MAX_TRANSFER_BYTES) throw sdoAbort(ABORT.outOfMemory);
    const data = this.buffer.first(length);
    if (this.withCrc && blockCrc(data) !== unsignedAt(bytes, 1, 2)) throw sdoAbort(ABORT.crc);
    return data;
  }

  private acknowledge(): Uint8Array {
    this.fruitless = this.good === 0 ? this.fruitless + 1 : 0;
    if (this.fruitless > MAX_FRUITLESS_BLOCKS) throw sdoAbort(ABORT.sequence);
    const bytes = commandOnly(RECEIVER.acknowledge);
    bytes[1] = this.good;
    bytes[2] = MAX_BLOCK_SIZE;
    this.good = 0;
    this.heard = false;
    return bytes;
  }
}

/**
 * Sends each segment once the adapter has the one before, for as long as `wanted` holds. So a sub-block fits any send
 * queue, and a SYNC or another device's request never waits behind one.
 */
export async function sendSubBlock(
  segments: readonly Uint8Array[],
  send: (bytes: Uint8Array) => Promise<void>,
  wanted: () => boolean,
): Promise<void> {
  for (const segment of segments) {
    if (!wanted()) return;
    await send(segment);
  }
}
