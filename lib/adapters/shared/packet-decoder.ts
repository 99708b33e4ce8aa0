/** Finds packets of the form "start byte, length, ..., checksum" in a stream in which nothing is escaped. */
import { type Cancel, type Clock, answerTimeout } from "../../core/clock";
import { NO_DATA } from "../../core/frame";

/** A packet that stays incomplete for this long had a corrupt length, or lost its end. */
export const PACKET_GAP_MS = 200;
/** TCP pauses for longer, anywhere in a packet, when it repeats a segment or waits for room. The rest then follows. */
export const TCP_PAUSE_MS = 5000;

export interface PacketFormat {
  /** Read anew for each packet, so it may change. */
  readonly startByte: number;
  /** How many bytes, from the start byte on, `sizeOf` reads. */
  readonly headerLength: number;
  /** The whole packet's size, or 0 if no packet starts like this. Its largest value bounds the decoder's memory. */
  sizeOf(bytes: Uint8Array, start: number): number;
  /** Checks the checksum and any end byte. */
  isIntact(bytes: Uint8Array, start: number, end: number): boolean;
}

export interface PacketListener {
  /** The packet is `bytes[start]` to `bytes[end - 1]`. Copy what is to be kept. */
  packet(bytes: Uint8Array, start: number, end: number): void;
  /** Once per damaged packet or run of noise. A packet comes with its bytes, as far as they go. */
  dropped(packet?: Uint8Array): void;
  /** Every byte that belongs to no packet, in order. For devices that also send plain text. */
  skipped?(bytes: Uint8Array): void;
}

/** Takes any chunking. After damage it searches on from the next byte, so no intact packet behind it is lost. */
export class PacketDecoder {
  private rest: Uint8Array = NO_DATA;
  /** Set from one count of damage until the next packet or pause. */
  private inDamage = false;
  /** Where the damaged packet claimed to end, relative to `rest`: a packet that fails there is counted by itself. */
  private damageEnd = -1;
  private cancelWait?: Cancel;
  private stopped = false;

  constructor(
    private readonly format: PacketFormat,
    private readonly listener: PacketListener,
    private readonly clock: Clock,
    private readonly overTcp = false,
  ) {}

  push(chunk: Uint8Array): void {
    this.cancelWait?.();
    this.scan(this.rest.length === 0 ? chunk : Buffer.concat([this.rest, chunk]), false);
    if (this.stopped || (this.rest.length === 0 && !this.inDamage)) return;
    const giveUp = (): void => {
      this.scan(this.rest, true);
      this.inDamage = false;
    };
    this.cancelWait = answerTimeout(this.clock, PACKET_GAP_MS, () => {
      if (!this.overTcp || this.inDamage || this.hidesPacket()) giveUp();
      else this.cancelWait = answerTimeout(this.clock, TCP_PAUSE_MS, giveUp);
    });
  }

  /** Ends the decoder and its timer for good, also from within a listener. */
  stop(): void {
    this.stopped = true;
    this.cancelWait?.();
  }

  /** Whether an intact packet waits behind the start of the incomplete one. */
  private hidesPacket(): boolean {
    const { format, rest } = this;
    return rest.some((byte, at) => {
      if (byte !== format.startByte || at + format.headerLength > rest.length) return false;
      const end = at + format.sizeOf(rest, at);
      return end > at && end <= rest.length && format.isIntact(rest, at, end);
    });
  }

  private scan(bytes: Uint8Array, final: boolean): void {
    const { format, listener } = this;
    let at = 0;
    while (at < bytes.length && !this.stopped) {
      if (bytes[at] !== format.startByte) {
        this.countDamage();
        at = this.skip(bytes, at);
        continue;
      }
      const size = at + format.headerLength > bytes.length ? Infinity : format.sizeOf(bytes, at);
      const end = at + size;
      if (end > bytes.length && !final) break;
      if (size > 0 && end <= bytes.length && format.isIntact(bytes, at, end)) {
        this.inDamage = false;
        listener.packet(bytes, at, end);
        at = end;
        continue;
      }
      if (at === this.damageEnd) this.inDamage = false;
      if (!this.inDamage) this.damageEnd = end;
      this.countDamage(bytes.subarray(at, size === 0 ? at + format.headerLength : end));
      at = this.skip(bytes, at);
    }
    this.damageEnd -= at;
    this.rest = at >= bytes.length ? NO_DATA : new Uint8Array(bytes.subarray(at));
  }

  private countDamage(packet?: Uint8Array): void {
    if (this.inDamage) return;
    this.inDamage = true;
    this.listener.dropped(packet);
  }

  /** Returns where the next start byte is. */
  private skip(bytes: Uint8Array, from: number): number {
    const found = bytes.indexOf(this.format.startByte, from + 1);
    const next = found < 0 ? bytes.length : found;
    this.listener.skipped?.(bytes.subarray(from, next));
    return next;
  }
}
