/** The newest `capacity` items. Positions count every item that was ever added. */
export class Ring<T> {
  end = 0;
  private readonly items: T[] = [];

  constructor(private readonly capacity: number) {}

  get start(): number {
    return Math.max(0, this.end - this.capacity);
  }

  get length(): number {
    return this.items.length;
  }

  /** Returns the item that made room, if one had to. */
  add(item: T): T | undefined {
    const slot = this.end++ % this.capacity;
    const oldest = this.items[slot];
    this.items[slot] = item;
    return oldest;
  }

  /** What is still held of the positions from `from` up to `to`. */
  slice(from = 0, to = this.end): T[] {
    const items: T[] = [];
    for (let at = Math.max(from, this.start); at < to; at++) items.push(this.items[at % this.capacity]!);
    return items;
  }
}
