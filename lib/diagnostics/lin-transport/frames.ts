/**
 * Every frame has 8 bytes, and is filled up with FF.
 *
 *     single       nad  0L     data(6)     L: the length, 1 to 6
 *     first        nad  1L LL  data(5)     LLL: the length, 7 to 4095
 *     consecutive  nad  2N     data(6)     N: counts from 1, modulo 16
 */
import { CanlinError } from "../../core/errors";
import { hex } from "../../core/text";
import { mustBe } from "../../core/values";

export const FUNCTIONAL_NAD = 0x7e;
export const WILDCARD_NAD = 0x7f;
export const FRAME_BYTES = 8;
export const MAX_SINGLE_BYTES = 6;
export const MAX_MESSAGE_BYTES = 4095;
export const N_CR_MS = 1000;

const [SINGLE, FIRST, CONSECUTIVE] = [0x00, 0x10, 0x20];
const FIRST_BYTES = 5;

export function nadText(nad: number): string {
  return `NAD 0x${hex(nad, 2)}`;
}

export function checkLength(nad: number, message: Uint8Array, maxLength: number): void {
  if (message.length >= 1 && message.length <= maxLength) return;
  throw mustBe(`A LIN diagnostic message with ${nadText(nad)}`, `1 to ${maxLength} bytes`, message.length);
}

export function segment(nad: number, message: Uint8Array): Uint8Array[] {
  const { length } = message;
  const frame = (pci: number[], start: number): Uint8Array => {
    const bytes = new Uint8Array(FRAME_BYTES).fill(0xff);
    bytes.set([nad, ...pci, ...message.subarray(start, start + FRAME_BYTES - 1 - pci.length)]);
    return bytes;
  };
  if (length <= MAX_SINGLE_BYTES) return [frame([SINGLE | length], 0)];
  const frames = [frame([FIRST | (length >> 8), length & 0xff], 0)];
  for (let start = FIRST_BYTES; start < length; start += MAX_SINGLE_BYTES) {
    frames.push(frame([CONSECUTIVE | (frames.length & 0x0f)], start));
  }
  return frames;
}

/** A whole message, the error that has ended one, or what else became of a frame. */
export type Progress = Uint8Array | CanlinError | "started" | "continued" | "ignored";

export class Reassembly {
  private partial?: { readonly nad: number; readonly data: Uint8Array; filled: number; sequence: number };

  /** The NAD of the long message that is under way. */
  get nad(): number | undefined {
    return this.partial?.nad;
  }

  /** A single or first frame replaces a message that is under way. A frame that the standard forbids is ignored. */
  take(frame: Uint8Array): Progress {
    if (frame.length !== FRAME_BYTES) return "ignored";
    const [type, low] = [frame[1]! & 0xf0, frame[1]! & 0x0f];
    if (type === CONSECUTIVE) return this.append(frame, low);
    if (type === SINGLE && low >= 1 && low <= MAX_SINGLE_BYTES) {
      this.reset();
      return new Uint8Array(frame.subarray(2, 2 + low));
    }
    const length = (low << 8) | frame[2]!;
    if (type !== FIRST || length <= MAX_SINGLE_BYTES) return "ignored";
    this.partial = { nad: frame[0]!, data: new Uint8Array(length), filled: FIRST_BYTES, sequence: 1 };
    this.partial.data.set(frame.subarray(3));
    return "started";
  }

  /** Gives up the message that is under way. */
  timeOut(): CanlinError {
    return this.breakOff("TIMEOUT", `no consecutive frame came within ${N_CR_MS} ms (N_Cr); check the sender's power`);
  }

  reset(): void {
    this.partial = undefined;
  }

  private append(frame: Uint8Array, sequence: number): Progress {
    const { partial } = this;
    if (!partial || partial.nad !== frame[0]) return "ignored";
    if (sequence !== partial.sequence) {
      const cause = `consecutive frame ${sequence} came in place of ${partial.sequence}; try a longer ST_min`;
      return this.breakOff("PROTOCOL_ERROR", cause);
    }
    const bytes = frame.subarray(2, 2 + partial.data.length - partial.filled);
    partial.data.set(bytes, partial.filled);
    partial.filled += bytes.length;
    partial.sequence = (sequence + 1) & 0x0f;
    if (partial.filled < partial.data.length) return "continued";
    this.reset();
    return partial.data;
  }

  private breakOff(code: "TIMEOUT" | "PROTOCOL_ERROR", cause: string): CanlinError {
    const { nad, data, filled } = this.partial!;
    this.reset();
    const message = `The LIN message with ${nadText(nad)} broke off after ${filled} of ${data.length} bytes: ${cause}`;
    return new CanlinError(code, message, { nad });
  }
}
