import type { Cancel, Clock } from "../../core/clock";
import { type LinChecksum, linFrameTimeMs } from "../../core/lin-frame";
import { type LinTap, type LinTransfer, attachToLinBus, linResponse, readTransfer } from "../lin-bus";
import { type Configuration, RETURN } from "./configuration";

const MAX_WAITING_FRAMES = 16;

/** Each error's code, and the index of its counter. */
const ERRORS = {
  overflow: [0x01, 1],
  sync: [0x04, 6],
  bit: [0x07, 2],
  checksum: [0x08, 3],
  timeout: [0x09, 0],
  silence: [0x0a, 5],
} as const;

export interface LinListener {
  /** `own` is set when the module gave the data. */
  frame(id: number, data: Uint8Array, own: boolean): void;
  error(code: number): void;
}

/** The module's LIN side from one start to the next: single frames, the scheduler and slave responses. */
export class LinInterface {
  /** Receive, transmit, bit, checksum, id checksum, slave not responding, sync. */
  readonly counters = Array<number>(7).fill(0);
  private readonly tap: LinTap;
  private bitrate: number;
  private waiting = 0;
  private stopScheduler?: Cancel;

  constructor(
    bus: string,
    private readonly configuration: Configuration,
    private readonly listener: LinListener,
    private readonly clock: Clock,
  ) {
    this.bitrate = configuration.linBitrate;
    this.tap = attachToLinBus(
      bus,
      {
        bitrate: () => (configuration.linActive ? this.bitrate : undefined),
        respond: (id) => this.response(id),
        receive: (transfer, sent) => this.hear(transfer, sent),
        noise: () => this.fail("sync"),
      },
      clock,
    );
    this.followMasterStatus();
  }

  initialize(): void {
    this.bitrate = this.configuration.linBitrate;
  }

  /** A whole frame, or without `data` only its header. Gives the return code. */
  send(id: number, data?: Uint8Array): number {
    const { linActive, masterStatus, termination, frames, retries } = this.configuration;
    if (!linActive) return RETURN.failed;
    if (masterStatus || !termination) return RETURN.activeMaster;
    if (data && data.length !== frames[id]!.data.length) return RETURN.invalidArgument;
    if (this.waiting >= MAX_WAITING_FRAMES) {
      this.fail("overflow");
      return RETURN.failed;
    }
    const attempt = (left: number): void =>
      this.transfer(id, data ? linResponse(id, data, this.checksum(id)) : this.response(id), (transfer, sent) => {
        if (transfer.bytes.length === 0 && left > 0) attempt(left - 1);
        else this.hear(transfer, sent);
      });
    attempt(retries);
    return RETURN.ok;
  }

  /** Starts the scheduler at its first entry, or stops it. A frame that has begun goes on to its end. */
  followMasterStatus(): void {
    const { masterStatus, linActive } = this.configuration;
    if (masterStatus && linActive) {
      if (!this.stopScheduler) this.runSlot(0);
    } else {
      this.stopScheduler?.();
      this.stopScheduler = undefined;
    }
  }

  switchOff(): void {
    this.stopScheduler?.();
    this.tap.detach();
  }

  /** A slot ends when both its time and its frame have. */
  private runSlot(index: number): void {
    const { schedule } = this.configuration;
    const { id, slotMs } = schedule[index]!;
    let open = 2;
    const next = (): void => {
      if (--open === 0) this.runSlot((index + 1) % schedule.length);
    };
    const cancel = this.clock.after(slotMs, next);
    this.stopScheduler = () => {
      open = Infinity;
      cancel();
    };
    this.transfer(id, this.response(id), (transfer, sent) => {
      this.hear(transfer, sent);
      next();
    });
  }

  private transfer(id: number, sent: Uint8Array | undefined, done: (...end: [LinTransfer, Uint8Array?]) => void): void {
    this.waiting++;
    this.tap.transfer(id, sent, (transfer) => {
      this.waiting--;
      done(transfer, sent);
    });
  }

  private checksum(id: number): LinChecksum {
    return this.configuration.frames[id]!.enhanced ? "enhanced" : "classic";
  }

  private response(id: number): Uint8Array | undefined {
    const { published, data } = this.configuration.frames[id]!;
    return published ? linResponse(id, data, this.checksum(id)) : undefined;
  }

  private hear(transfer: LinTransfer, sent?: Uint8Array): void {
    const { id, bytes } = transfer;
    if (sent && Buffer.compare(bytes, sent) !== 0) return this.fail("bit");
    if (sent) return this.listener.frame(id, sent.slice(0, -1), true);

    const { frames, timeoutsMs } = this.configuration;
    const { length } = frames[id]!.data;
    const data = readTransfer(transfer, this.checksum(id), length);
    const tooSlow = linFrameTimeMs(length, this.bitrate) > timeoutsMs[length > 4 ? 1 : length > 2 ? 2 : 3]!;
    if (data === "no-response") this.fail("silence");
    else if (data === "incomplete" || tooSlow) this.fail("timeout");
    else if (typeof data === "string") this.fail("checksum");
    else this.listener.frame(id, data, false);
  }

  private fail(error: keyof typeof ERRORS): void {
    const [code, counter] = ERRORS[error];
    this.counters[counter]!++;
    this.listener.error(code);
  }
}
