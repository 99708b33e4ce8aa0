/** Deadlines finer than Node's timers, which count whole milliseconds and are often one or two late. */
import { type Cancel, systemClock } from "./clock";

/** Windows may stretch the shortest sleep to 15 ms, for which nothing else would run. */
export const CAN_SLEEP_FINELY = process.platform !== "win32";

/** A timer ends this much early at least, and naps cover the rest. */
const LEAD_MS = 1;
/** The event loop runs between naps, so this is the longest that other work waits. */
const NAP_MS = 0.2;

const NEVER_NOTIFIED = new Int32Array(new SharedArrayBuffer(4));

/** The deadlines that are too near for a timer. They share one loop, so that many of them nap no more than one. */
const near = new Set<{ readonly dueMs: number; readonly action: () => void }>();
let turn: NodeJS.Immediate | undefined;

/** Calls `action` when `systemClock.now()` has reached `dueMs`, in a later turn. It sleeps, and does not spin. */
export function punctually(dueMs: number, action: () => void): Cancel {
  const deadline = { dueMs, action };
  let cancelTimer: Cancel | undefined;
  const approach = (): void => {
    const timerMs = Math.floor(dueMs - systemClock.now() - LEAD_MS);
    if (timerMs >= 1) return void (cancelTimer = systemClock.after(timerMs, approach));
    near.add(deadline);
    turn ??= setImmediate(serve);
  };
  approach();
  return () => {
    cancelTimer?.();
    if (!near.delete(deadline) || near.size > 0) return;
    clearImmediate(turn);
    turn = undefined;
  };
}

function serve(): void {
  turn = undefined;
  const deadlines = [...near].sort((a, b) => a.dueMs - b.dueMs);
  const leftMs = (deadlines[0]?.dueMs ?? 0) - systemClock.now();
  if (leftMs > 0) Atomics.wait(NEVER_NOTIFIED, 0, 0, Math.min(leftMs, NAP_MS));
  try {
    for (const deadline of deadlines) {
      if (deadline.dueMs <= systemClock.now() && near.delete(deadline)) deadline.action();
    }
  } finally {
    if (near.size > 0) turn ??= setImmediate(serve);
  }
}
