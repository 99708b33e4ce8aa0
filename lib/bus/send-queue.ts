import type { Cancel, Clock } from "../core/clock";
import { Emitter } from "../core/emitter";
import { CanlinError } from "../core/errors";
import type { CanFrame } from "../core/frame";
import { BoundedQueue } from "../core/queue";
import type { Done } from "./driver";

/** Where frames go while the link is up. */
export interface Outlet {
  readonly window: number;
  /** How long the slower of bus and link needs for the frame. */
  costMs(frame: CanFrame): number;
  transmit(frame: CanFrame, done: Done): void;
}

/** The frames of one request. It ends once, when none of them is waiting or under way. */
interface Batch {
  readonly size: number;
  readonly done: Done;
  open: number;
  sent: number;
  error?: CanlinError;
}

interface Entry {
  readonly frame: CanFrame;
  readonly batch: Batch;
}

/** How far the adapter may be fed ahead of the bus: enough to bridge a timer's tick, too little to overrun it. */
const LEAD_MS = 2;

/** Frames on their way out: in order, bounded, and no faster than the adapter and the bus can take them. */
export class SendQueue {
  private readonly waiting: BoundedQueue<Entry>;
  /** Short, and mostly ended from its front, which makes an array faster than a set. */
  private readonly underWay: Entry[] = [];
  private readonly emptied = new Emitter();
  private outlet?: Outlet;
  private busyUntil = 0;
  private cancelPause?: Cancel;
  private pumping = false;

  /** `finished` hears of every accepted frame once. */
  constructor(
    capacity: number,
    private readonly clock: Clock,
    private readonly finished: (frame: CanFrame, sent: boolean) => void,
  ) {
    this.waiting = new BoundedQueue(capacity);
  }

  get length(): number {
    return this.waiting.length + this.underWay.length;
  }

  /** Takes all of the frames or, returning false, none. After one fails, those still waiting are not sent. */
  add(frames: readonly CanFrame[], done: Done): boolean {
    if (frames.length > this.waiting.free) return false;
    const batch = { size: frames.length, done, open: frames.length, sent: 0 };
    for (const frame of frames) this.waiting.push({ frame, batch });
    this.pump();
    return true;
  }

  start(outlet: Outlet): void {
    this.outlet = outlet;
    this.busyUntil = 0;
    this.pump();
  }

  /** Fails every frame, so that none is sent later. */
  stop(reason: CanlinError): void {
    this.outlet = undefined;
    this.cancelPause?.();
    this.cancelPause = undefined;
    const entries = [...this.underWay.splice(0), ...this.waiting.takeAll()];
    for (const entry of entries) this.finish(entry, reason);
  }

  drained(): Promise<void> {
    return new Promise((resolve) => {
      if (this.length === 0) return resolve();
      const off = this.emptied.on(() => {
        off();
        resolve();
      });
    });
  }

  private pump(): void {
    if (this.pumping) return;
    this.pumping = true;
    try {
      while (this.outlet && this.underWay.length < this.outlet.window) {
        const entry = this.waiting.peek();
        if (!entry || (!entry.batch.error && !this.reserveTime(this.outlet.costMs(entry.frame)))) break;
        this.waiting.shift();
        if (entry.batch.error) this.finish(entry, entry.batch.error);
        else this.transmit(this.outlet, entry);
      }
    } finally {
      this.pumping = false;
    }
  }

  /** Books the bus, or arranges to come back when it has caught up. An adapter's answer may come before that timer. */
  private reserveTime(costMs: number): boolean {
    if (costMs === 0) return true;
    const now = this.clock.now();
    const aheadMs = this.busyUntil - now;
    if (aheadMs <= LEAD_MS) {
      this.busyUntil = Math.max(this.busyUntil, now) + costMs;
      return true;
    }
    this.cancelPause ??= this.clock.after(Math.ceil(aheadMs - LEAD_MS), () => {
      this.cancelPause = undefined;
      this.pump();
    });
    return false;
  }

  private transmit(outlet: Outlet, entry: Entry): void {
    this.underWay.push(entry);
    outlet.transmit(entry.frame, (error) => {
      const index = this.underWay.indexOf(entry);
      if (index < 0) return;
      if (index === 0) this.underWay.shift();
      else this.underWay.splice(index, 1);
      this.finish(entry, error);
      this.pump();
    });
  }

  private finish({ frame, batch }: Entry, error?: CanlinError): void {
    if (error) batch.error ??= error;
    else batch.sent++;
    this.finished(frame, !error);
    if (--batch.open === 0) batch.done(batch.error && describeFailure(batch, batch.error));
    if (this.length === 0) this.emptied.emit();
  }
}

function describeFailure({ size, sent }: Batch, error: CanlinError): CanlinError {
  if (size === 1) return error;
  return new CanlinError(error.code, `${error.message} (${sent} of ${size} frames were sent)`, {
    ...error.cause,
    sent,
  });
}
