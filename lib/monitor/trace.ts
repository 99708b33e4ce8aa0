import type { Entry, Sighting } from "./entry";
import { Ring } from "./ring";

export const TRACE_CAPACITY = 20_000;

export type Passes = (sighting: Sighting) => boolean;

/**
 * Frames in order. All go into one ring; those that pass the filter move on to a second when the editor asks. So a rare
 * id has a long history on a busy bus, and a new filter still finds the frames that came just before it.
 */
export class Trace {
  gaps = 0;
  /** Frames that passed the filter and have since made room. */
  dropped = 0;
  private readonly heard = new Ring<Entry>(TRACE_CAPACITY);
  private kept = new Ring<Entry>(TRACE_CAPACITY);
  private sifted = 0;

  get length(): number {
    return this.kept.length;
  }

  add(sighting: Sighting): void {
    sighting.number = this.heard.end;
    this.heard.add(sighting);
  }

  addGap(gap: string, timestampMs: number): void {
    this.heard.add({ number: this.heard.end, gap, timestampMs });
  }

  /** Takes in what was heard since the last call. */
  sift(passes: Passes): void {
    const entries = this.heard.slice(this.sifted);
    const missed = this.heard.start - this.sifted;
    const taken = entries.filter((entry) => "gap" in entry || passes(entry));
    if (missed > 0) {
      const first = entries[0]!;
      const timestampMs = "gap" in first ? first.timestampMs : first.frame.timestampMs;
      this.keep({ number: first.number - 1, gap: `frames came faster than the monitor read: ${missed}`, timestampMs });
      // The gap is about to make room itself.
      if (taken.length === TRACE_CAPACITY) this.dropped += missed;
    }
    for (const entry of taken) this.keep(entry);
    this.sifted = this.heard.end;
  }

  /** For another filter: the next `sift` starts again from the oldest frame that was heard and is still held. */
  rewind(): void {
    this.kept = new Ring(TRACE_CAPACITY);
    this.sifted = this.dropped = this.heard.start;
    this.gaps = 0;
  }

  /** Oldest first: up to `count` entries before the newest `skip`. */
  entries(count = TRACE_CAPACITY, skip = 0): Entry[] {
    const to = this.kept.end - skip;
    return this.kept.slice(to - count, to);
  }

  private keep(entry: Entry): void {
    if ("gap" in entry) this.gaps++;
    const oldest = this.kept.add(entry);
    if (!oldest) return;
    if ("gap" in oldest) this.gaps--;
    else this.dropped++;
  }
}
