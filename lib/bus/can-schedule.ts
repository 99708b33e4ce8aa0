import type { Cancel } from "../core/clock";
import { Emitter, type Unsubscribe } from "../core/emitter";
import { CanlinError } from "../core/errors";
import { type CanFrame, idKey, idText } from "../core/frame";
import { invalid } from "../core/values";
import type { CanChannel } from "./can-channel";
import type { CyclicChange, FrameId } from "./cyclic-change";
import { at, missedSlots } from "./ticker";

export const MAX_CYCLIC_FRAMES = 4096;

/** A fault that comes and goes with every frame is told no more often than this. */
const FAILURE_PAUSE_MS = 60_000;

interface Entry {
  frame: CanFrame;
  periodMs: number;
  phaseMs: number;
  count: number;
  left: number;
  state: "running" | "stopped" | "done";
  dueMs: number;
  /** No slot has come since the start, so `dueMs` stems from the phase alone. */
  fresh: boolean;
  queued: boolean;
  failing: boolean;
}

/**
 * Cyclic frames, one per id, on one timer. Frames that are due together go in the order in which they were added.
 * A call that throws has changed nothing.
 */
export class CanSchedule {
  /** `skipped`: slots that passed unused. `failed`: frames that the channel or the adapter refused. */
  readonly counters = { sent: 0, skipped: 0, failed: 0 };
  /** A frame has begun to fail. A lost link has its own event. */
  readonly failures = new Emitter<CanlinError>();
  private readonly entries = new Map<number, Entry>();
  private readonly unsubscribe: Unsubscribe;
  /** Whether added frames start by themselves. */
  private started = false;
  private awaitingLink: boolean;
  private wakeMs = Infinity;
  private cancel?: Cancel;
  private quietUntilMs = -Infinity;

  constructor(
    private readonly channel: CanChannel,
    private readonly defaultPeriodMs?: number,
  ) {
    this.awaitingLink = channel.link.state === "connecting";
    this.unsubscribe = channel.link.stateChanged.on((state) => this.awaitLink(state === "connecting"));
  }

  get summary(): { started: boolean; size: number; running: number; failing: boolean } {
    const running = [...this.entries.values()].filter((entry) => entry.state === "running");
    const failing = running.some((entry) => entry.failing);
    return { started: this.started, size: this.entries.size, running: running.length, failing };
  }

  set(changes: readonly CyclicChange[]): void {
    this.check(changes);
    const now = this.channel.clock.now();
    for (const change of changes) {
      const entry = this.entries.get(keyOf(change));
      if (entry) this.update(entry, change, now);
      else this.add(change, now);
    }
  }

  /** Starts these frames, or all. One that is running keeps its phase. */
  start(ids?: readonly FrameId[]): void {
    const now = this.channel.clock.now();
    for (const entry of this.select(ids)) if (entry.state !== "running") this.begin(entry, now);
    if (!ids) this.started = true;
  }

  stop(ids?: readonly FrameId[]): void {
    for (const entry of this.select(ids)) entry.state = "stopped";
    if (!ids) this.started = false;
    this.plan();
  }

  remove(ids?: readonly FrameId[]): void {
    for (const entry of this.select(ids)) this.entries.delete(keyOf(entry.frame));
    this.plan();
  }

  close(): void {
    this.unsubscribe();
    this.stop();
  }

  private select(ids?: readonly FrameId[]): Entry[] {
    if (!ids) return [...this.entries.values()];
    return ids.map((id) => {
      const entry = this.entries.get(keyOf(id));
      if (!entry) throw notScheduled(id, "check the id, or add the frame first");
      return entry;
    });
  }

  private check(changes: readonly CyclicChange[]): void {
    const seen = new Set<number>();
    let size = this.entries.size;
    for (const change of changes) {
      const key = keyOf(change);
      if (seen.has(key)) throw invalid(`Id 0x${idText(change)} is given twice; a schedule has one frame per id`);
      seen.add(key);
      const unsupported = change.frame && this.channel.unsupported(change.frame);
      if (unsupported) throw unsupported;
      if (this.entries.has(key)) continue;
      if (!change.frame) throw notScheduled(change, "to add it, give its data");
      if ((change.periodMs ?? this.defaultPeriodMs) === undefined) {
        throw notScheduled(change, "to add it, give periodMs, or set a default period");
      }
      if (++size > MAX_CYCLIC_FRAMES) {
        throw new CanlinError("QUEUE_FULL", `A schedule holds ${MAX_CYCLIC_FRAMES} frames; remove some first`);
      }
    }
  }

  private add(change: CyclicChange, now: number): void {
    const { phaseMs = 0, count = Infinity } = change;
    const entry: Entry = {
      frame: change.frame!,
      periodMs: change.periodMs ?? this.defaultPeriodMs!,
      phaseMs,
      count,
      left: count,
      state: "stopped",
      dueMs: Infinity,
      fresh: true,
      queued: false,
      failing: false,
    };
    this.entries.set(keyOf(change), entry);
    if (this.started) this.begin(entry, now);
  }

  private update(entry: Entry, change: CyclicChange, now: number): void {
    const { frame = entry.frame, periodMs = entry.periodMs, phaseMs = entry.phaseMs, count } = change;
    // A new period counts from the last slot, and a new phase moves the slots by the difference.
    const shiftMs = phaseMs - entry.phaseMs + (entry.fresh ? 0 : periodMs - entry.periodMs);
    entry.frame = frame;
    entry.periodMs = periodMs;
    entry.phaseMs = phaseMs;
    if (count !== undefined) entry.left = entry.count = count;
    if (count !== undefined && entry.state === "done") return this.begin(entry, now);
    if (shiftMs === 0 || entry.state !== "running") return;
    entry.dueMs += shiftMs;
    if (entry.dueMs < now) entry.dueMs += Math.ceil((now - entry.dueMs) / periodMs) * periodMs;
    this.wakeBy(entry.dueMs);
  }

  private begin(entry: Entry, now: number): void {
    entry.state = "running";
    entry.left = entry.count;
    entry.dueMs = now + entry.phaseMs;
    entry.fresh = true;
    this.wakeBy(entry.dueMs);
  }

  /** Time stands still while a link is first opened, so that phases count from when frames can go. */
  private awaitLink(awaiting: boolean): void {
    if (awaiting === this.awaitingLink) return;
    this.awaitingLink = awaiting;
    const now = this.channel.clock.now();
    for (const entry of this.entries.values()) {
      entry.dueMs = now + entry.phaseMs;
      entry.fresh = true;
    }
    this.plan();
  }

  private plan(): void {
    this.cancel?.();
    this.wakeMs = Infinity;
    let nextMs = Infinity;
    for (const { state, dueMs } of this.entries.values()) if (state === "running" && dueMs < nextMs) nextMs = dueMs;
    this.wakeBy(nextMs);
  }

  private wakeBy(dueMs: number): void {
    if (this.awaitingLink || dueMs >= this.wakeMs) return;
    this.cancel?.();
    this.wakeMs = dueMs;
    this.cancel = at(this.channel.clock, dueMs, this.wake);
  }

  private readonly wake = (): void => {
    const now = this.channel.clock.now();
    for (const entry of this.entries.values()) {
      if (entry.state === "running" && entry.dueMs <= now) this.serve(entry, now);
    }
    this.plan();
  };

  private serve(entry: Entry, now: number): void {
    const missed = missedSlots(entry.dueMs, entry.periodMs, now);
    entry.dueMs += (missed + 1) * entry.periodMs;
    entry.fresh = false;
    if (this.channel.link.state !== "connected") {
      // A counted run is a command, and must not be carried out long after it was given.
      if (entry.left === Infinity) return;
      this.counters.skipped++;
      return useSlot(entry);
    }
    this.counters.skipped += missed;
    if (entry.queued) return void this.counters.skipped++;
    useSlot(entry);
    entry.queued = true;
    this.channel.send(entry.frame).then(
      () => {
        entry.queued = entry.failing = false;
        this.counters.sent++;
      },
      (error: CanlinError) => this.notSent(entry, error),
    );
  }

  private notSent(entry: Entry, error: CanlinError): void {
    entry.queued = false;
    if (error.code === "NOT_CONNECTED") return void this.counters.skipped++;
    this.counters.failed++;
    const now = this.channel.clock.now();
    const known = entry.failing || now < this.quietUntilMs;
    entry.failing = true;
    if (known) return;
    this.quietUntilMs = now + FAILURE_PAUSE_MS;
    const message = `Cyclic frame 0x${idText(entry.frame)} was not sent: ${error.message}`;
    this.failures.emit(new CanlinError(error.code, message, { ...error.cause, canid: entry.frame.id }));
  }
}

function useSlot(entry: Entry): void {
  if (--entry.left === 0) entry.state = "done";
}

function keyOf({ id, extended }: FrameId): number {
  return idKey(id, extended);
}

function notScheduled(id: FrameId, remedy: string): CanlinError {
  return invalid(`Id 0x${idText(id)} is not in the schedule; ${remedy}`);
}
