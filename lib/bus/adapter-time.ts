import type { Clock } from "../core/clock";

/** The most that an adapter's crystal is assumed to run slow. */
const DRIFT = 500e-6;
/** A frame that seems older than this means that one of the two clocks was set. */
const MAX_DELAY_MS = 5000;

/**
 * Maps an adapter's wrapping timestamp to epoch milliseconds. Frames keep the spacing that the adapter measured, and
 * are anchored to the frame that reached us fastest, so that none lies in the future.
 */
export class AdapterTime {
  private last?: { adapterMs: number; epochMs: number };

  constructor(
    private readonly clock: Clock,
    private readonly wrapMs = Infinity,
  ) {}

  toEpochMs(adapterMs: number): number {
    const now = this.clock.epochMs();
    let epochMs = now;
    if (this.last) {
      let stepMs = adapterMs - this.last.adapterMs;
      if (this.wrapMs < Infinity) stepMs += Math.round((now - this.last.epochMs - stepMs) / this.wrapMs) * this.wrapMs;
      const expected = this.last.epochMs + stepMs * (1 + DRIFT);
      if (expected < now && expected > now - MAX_DELAY_MS) epochMs = expected;
    }
    this.last = { adapterMs, epochMs };
    return Math.round(epochMs * 1000) / 1000;
  }
}
