import type { Entry, Sighting } from "./entry";

const MAX_BYTES = 64;
const [EXTENDED, REMOTE, FD, BRS, ERROR, OWN] = [1, 2, 4, 8, 16, 32];
/** The key of a gap. */
export const GAP = -2;

/** `number` is its place among all that was heard. */
export type NumberedEntry = Entry & { readonly number: number };

/**
 * The newest `capacity` entries; positions count all that were ever added. They are copied into flat arrays, since frame
 * objects that live for a second make the garbage collector cost several times the rest of the monitor.
 */
export class EntryRing {
  end = 0;
  private readonly keys: Int32Array;
  private readonly ids: Int32Array;
  private readonly flags: Uint8Array;
  private readonly lengths: Uint8Array;
  private readonly sizes: Uint8Array;
  private readonly numbers: Float64Array;
  private readonly times: Float64Array;
  private readonly bytes: Uint8Array;
  /** A gap's reason, a LIN event or an SDO's context. */
  private readonly notes: (string | Sighting["event"] | Sighting["sdo"])[];

  constructor(private readonly capacity: number) {
    this.keys = new Int32Array(capacity);
    this.ids = new Int32Array(capacity);
    this.flags = new Uint8Array(capacity);
    this.lengths = new Uint8Array(capacity);
    this.sizes = new Uint8Array(capacity);
    this.numbers = new Float64Array(capacity);
    this.times = new Float64Array(capacity);
    this.bytes = new Uint8Array(capacity * MAX_BYTES);
    this.notes = new Array<undefined>(capacity).fill(undefined);
  }

  get start(): number {
    return Math.max(0, this.end - this.capacity);
  }

  add({ key, frame, own, sdo, event }: Sighting): void {
    const { data } = frame;
    const slot = this.claim(key, this.end, frame.timestampMs, event ?? sdo);
    this.ids[slot] = frame.id;
    this.flags[slot] =
      (frame.extended ? EXTENDED : 0) |
      (frame.remote ? REMOTE : 0) |
      (frame.fd ? FD : 0) |
      (frame.brs ? BRS : 0) |
      (frame.error ? ERROR : 0) |
      (own ? OWN : 0);
    this.lengths[slot] = frame.length;
    this.sizes[slot] = data.length;
    for (let i = 0; i < data.length; i++) this.bytes[slot * MAX_BYTES + i] = data[i]!;
  }

  addGap(reason: string, timestampMs: number, number = this.end): void {
    this.claim(GAP, number, timestampMs, reason);
  }

  copy(source: EntryRing, position: number): void {
    const from = position % source.capacity;
    const slot = this.claim(source.keys[from]!, source.numbers[from]!, source.times[from]!, source.notes[from]);
    this.ids[slot] = source.ids[from]!;
    this.flags[slot] = source.flags[from]!;
    this.lengths[slot] = source.lengths[from]!;
    const size = (this.sizes[slot] = source.sizes[from]!);
    for (let i = 0; i < size; i++) this.bytes[slot * MAX_BYTES + i] = source.bytes[from * MAX_BYTES + i]!;
  }

  keyAt(position: number): number {
    return this.keys[position % this.capacity]!;
  }

  timeAt(position: number): number {
    return this.times[position % this.capacity]!;
  }

  at(position: number): NumberedEntry {
    const slot = position % this.capacity;
    const [number, timestampMs, note] = [this.numbers[slot]!, this.times[slot]!, this.notes[slot]];
    if (typeof note === "string") return { number, gap: note, timestampMs };
    const has = (flag: number): boolean => (this.flags[slot]! & flag) !== 0;
    const frame = {
      id: this.ids[slot]!,
      extended: has(EXTENDED),
      remote: has(REMOTE),
      fd: has(FD),
      brs: has(BRS),
      error: has(ERROR),
      length: this.lengths[slot]!,
      data: this.bytes.slice(slot * MAX_BYTES, slot * MAX_BYTES + this.sizes[slot]!),
      timestampMs,
    };
    const [event, sdo] = note && "text" in note ? [note, undefined] : [undefined, note];
    return { number, key: this.keys[slot]!, frame, own: has(OWN), sdo, event };
  }

  private claim(key: number, number: number, timestampMs: number, note: EntryRing["notes"][number]): number {
    const slot = this.end++ % this.capacity;
    this.keys[slot] = key;
    this.numbers[slot] = number;
    this.times[slot] = timestampMs;
    this.notes[slot] = note;
    return slot;
  }
}
