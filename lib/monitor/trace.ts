import type { Sighting } from "./entry";
import { EntryRing, GAP, type NumberedEntry } from "./entry-ring";

export const TRACE_CAPACITY = 20_000;

/** Whether an id passes the filter. `sample` gives a sighting of it, which costs more than the key. */
export type Passes = (key: number, sample: () => Sighting) => boolean;

/**
 * Frames in order. All go into one ring; those that pass the filter move on to a second when the editor asks. So a rare
 * id has a long history on a busy bus, and a new filter still finds the frames that came just before it.
 */
export class Trace {
  gaps = 0;
  /** Frames that passed the filter and have since made room. */
  dropped = 0;
  private readonly heard = new EntryRing(TRACE_CAPACITY);
  private readonly kept = new EntryRing(TRACE_CAPACITY);
  private sifted = 0;

  get length(): number {
    return this.kept.end - this.kept.start;
  }

  add(sighting: Sighting): void {
    this.heard.add(sighting);
  }

  addGap(reason: string, timestampMs: number): void {
    this.heard.addGap(reason, timestampMs);
  }

  /** Takes in what was heard since the last call. */
  sift(passes: Passes): void {
    const { heard, kept } = this;
    const missed = heard.start - this.sifted;
    if (missed > 0) {
      this.count(GAP);
      kept.addGap(`frames came faster than the monitor read: ${missed}`, heard.timeAt(heard.start), heard.start - 1);
    }
    const before = kept.end;
    let at = Math.max(this.sifted, heard.start);
    const sample = (): Sighting => heard.at(at) as Sighting;
    for (; at < heard.end; at++) {
      const key = heard.keyAt(at);
      if (key !== GAP && !passes(key, sample)) continue;
      this.count(key);
      kept.copy(heard, at);
    }
    // That gap has itself made room already.
    if (missed > 0 && kept.end - before === TRACE_CAPACITY) this.dropped += missed;
    this.sifted = at;
  }

  /** For another filter: the next `sift` starts again from the oldest frame that was heard and is still held. */
  rewind(): void {
    this.sifted = this.dropped = this.heard.start;
    this.kept.end = this.gaps = 0;
  }

  /** Oldest first: up to `count` entries before the newest `skip`. */
  entries(count = TRACE_CAPACITY, skip = 0): NumberedEntry[] {
    const to = this.kept.end - skip;
    const from = Math.max(this.kept.start, to - count);
    return Array.from({ length: to - from }, (_, i) => this.kept.at(from + i));
  }

  /** For an entry that is about to be kept, and the one that will make room for it. */
  private count(key: number): void {
    if (key === GAP) this.gaps++;
    if (this.length < TRACE_CAPACITY) return;
    if (this.kept.keyAt(this.kept.start) === GAP) this.gaps--;
    else this.dropped++;
  }
}
