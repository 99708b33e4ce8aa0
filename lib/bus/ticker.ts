import type { Cancel, Clock } from "../core/clock";

/**
 * Calls `tick` every `periodMs`, the first time after `phaseMs`. Deadlines are absolute, so lateness never adds up.
 * After a stall there is one tick, which is told how many were skipped; there is never a burst.
 */
export function every(clock: Clock, periodMs: number, tick: (skipped: number) => void, phaseMs = periodMs): Cancel {
  let due = clock.now() + phaseMs;
  let cancel = clock.after(phaseMs, run);

  function run(): void {
    const now = clock.now();
    const skipped = Math.max(0, Math.floor((now - due) / periodMs));
    due += (skipped + 1) * periodMs;
    cancel = clock.after(due - now, run);
    tick(skipped);
  }
  return () => cancel();
}
