/** Records frames as a candump log: `(1735689600.000000) can0 123#DEADBEEF`. */
import { type Cancel, type Clock, systemClock } from "../core/clock";
import { CanlinError, messageOf } from "../core/errors";
import type { CanFrame } from "../core/frame";
import { frameText } from "../core/frame-text";
import { hex, hexBytes } from "../core/text";
import { type FileOperations, LogFiles } from "./writer-files";

/** Frames gather this long, so that a busy bus costs few writes. */
const GATHER_MS = 50;
/** Some seconds of the busiest bus. */
const MAX_WAITING_FRAMES = 50_000;
/** CAN_ERR_FLAG of linux/can.h. */
const ERROR_FLAG = 0x20000000;

const NO_ROOM = "the disk is full; make room, and recording goes on";
const NO_RIGHT = "the user that runs Node-RED may not write there";
const REASONS: Readonly<Record<string, string>> = {
  ENOSPC: NO_ROOM,
  EDQUOT: NO_ROOM,
  EACCES: NO_RIGHT,
  EPERM: NO_RIGHT,
  EROFS: "the disk is read-only",
  EFBIG: "the file is as large as the disk allows; set a size at which to start the next one",
  ENOTDIR: "a part of the path is a file, not a folder",
};

export interface TraceWriterOptions {
  /** The interface name in each line. */
  readonly channel?: string;
  /** A file that would grow past this is continued in a numbered one. */
  readonly maxBytes?: number;
  readonly clock?: Clock;
  readonly files?: FileOperations;
}

interface Waiter {
  /** The number of lines in the batch, up to this waiter's last. */
  readonly end: number;
  readonly resolve: () => void;
  readonly reject: (error: CanlinError) => void;
}

export function candumpLine(frame: CanFrame, channel: string): string {
  const micros = String(Math.round(frame.timestampMs * 1000)).padStart(16, "0");
  const text = frame.error ? `${hex(ERROR_FLAG | frame.id, 8)}#${hexBytes(frame.data)}` : frameText(frame);
  return `(${micros.slice(0, -6)}.${micros.slice(-6)}) ${channel} ${text}\n`;
}

export function isDiskFull(error: CanlinError): boolean {
  return REASONS[String(error.cause.reason)] === NO_ROOM;
}

export class TraceWriter {
  readonly counters = { written: 0, lost: 0 };
  private readonly files: LogFiles;
  private lines: string[] = [];
  private waiters: Waiter[] = [];
  /** Frames that are gathered or being written. */
  private waiting = 0;
  private cancelGather?: Cancel;
  private writing: Promise<void> = Promise.resolve();
  private isBatchQueued = false;

  constructor(
    path: string,
    private readonly options: TraceWriterOptions = {},
  ) {
    this.files = new LogFiles(path, options.maxBytes, options.files);
  }

  /** Resolves when the operating system has the frames. After a failure, later frames are tried afresh. */
  write(frames: readonly CanFrame[]): Promise<void> {
    const { channel = "can0", clock = systemClock } = this.options;
    if (this.waiting + frames.length > MAX_WAITING_FRAMES) {
      this.counters.lost += frames.length;
      const reason = `at most ${MAX_WAITING_FRAMES} frames can wait for the disk; record fewer, or use a faster disk`;
      return Promise.reject(this.failure("QUEUE_FULL", reason));
    }
    this.waiting += frames.length;
    for (const frame of frames) this.lines.push(candumpLine(frame, channel));
    this.cancelGather ??= clock.after(GATHER_MS, () => void this.flush());
    return new Promise((resolve, reject) => this.waiters.push({ end: this.lines.length, resolve, reject }));
  }

  /** Writes what has gathered now, and never rejects. Afterwards no timer runs and no file is open. */
  flush(): Promise<void> {
    if (this.waiters.length > 0 && !this.isBatchQueued) {
      this.isBatchQueued = true;
      this.writing = this.writing.then(() => this.writeBatch());
    }
    return this.writing;
  }

  private async writeBatch(): Promise<void> {
    const { lines, waiters } = this;
    [this.lines, this.waiters, this.isBatchQueued] = [[], [], false];
    this.cancelGather?.();
    this.cancelGather = undefined;

    const { count, error } = await this.files.append(lines);
    this.waiting -= lines.length;
    this.counters.written += count;
    this.counters.lost += lines.length - count;
    let failure: CanlinError | undefined;
    for (const { end, resolve, reject } of waiters) {
      if (end <= count) resolve();
      else reject((failure ??= this.explain(error)));
    }
  }

  private explain(error: unknown): CanlinError {
    const reason = error instanceof CanlinError ? undefined : (error as NodeJS.ErrnoException).code;
    return this.failure("INVALID_FILE", REASONS[reason ?? ""] ?? messageOf(error), reason ? { reason } : {});
  }

  private failure(code: "INVALID_FILE" | "QUEUE_FULL", reason: string, details = {}): CanlinError {
    const file = this.files.path;
    return new CanlinError(code, `Cannot record to ${file}: ${reason}`, { file, ...details });
  }
}
