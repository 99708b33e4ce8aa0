import { AdapterTime } from "../../bus/adapter-time";
import type { Clock } from "../../core/clock";

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;

/** The time of a received frame: 4 digits are milliseconds within a minute, 8 are microseconds within an hour. */
export class FrameTime {
  /** Digits after a remote frame are junk, unless the firmware is known to have timestamps. */
  stampsRemoteFrames = false;
  private readonly milliseconds: AdapterTime;
  private readonly microseconds: AdapterTime;

  constructor(private readonly clock: Clock) {
    this.milliseconds = new AdapterTime(clock, MINUTE_MS);
    this.microseconds = new AdapterTime(clock, HOUR_MS);
  }

  epochMs(stamp: number, digits: number, remote: boolean): number {
    if (digits === 0 || (remote && !this.stampsRemoteFrames)) return this.clock.epochMs();
    if (digits === 8) return this.microseconds.toEpochMs(stamp / 1000);
    // Some firmware counts up to 60000 itself.
    return stamp <= MINUTE_MS ? this.milliseconds.toEpochMs(stamp) : this.clock.epochMs();
  }
}
