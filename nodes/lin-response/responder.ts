import type { LinChannel } from "../../lib/bus/lin-channel";
import type { Cancel } from "../../lib/core/clock";
import { hasCode } from "../../lib/core/errors";
import type { LinChecksum } from "../../lib/core/lin-frame";
import type { Response } from "./settings";

/** Who set each id last, so that a node takes away only what is still its own. */
const OWNERS = new WeakMap<LinChannel, Map<number, Responder>>();

export interface ResponderListener {
  /** How many of this responder's ids the adapter has taken. */
  counted(count: number): void;
  /** The adapter did not take a row of the table. */
  failed(error: unknown): void;
}

/** One node's share of a slave's responses. */
export class Responder {
  private readonly owners: Map<number, Responder>;
  /** The table's rows that the adapter has not taken yet, and that no message has replaced. */
  private readonly due = new Set<number>();
  private readonly retry = new Set<Response>();
  private readonly answered = new Set<number>();
  private readonly checksums = new Map<number, LinChecksum | undefined>();
  private readonly stopWatching: Cancel;

  constructor(
    private readonly lin: LinChannel,
    table: readonly Response[],
    private readonly listener: ResponderListener,
  ) {
    this.owners = OWNERS.get(lin) ?? new Map<number, Responder>();
    OWNERS.set(lin, this.owners);
    for (const row of table) {
      this.due.add(row.id);
      this.checksums.set(row.id, row.checksum);
      this.load(row);
    }
    this.stopWatching = lin.link.stateChanged.on((state) => {
      if (state !== "connected") return;
      for (const row of [...this.retry]) if (this.retry.delete(row) && this.due.has(row.id)) this.load(row);
    });
  }

  /** New data keeps the checksum type that its id had. */
  async set({ id, data, checksum = this.checksums.get(id) }: Response): Promise<void> {
    const before = this.owners.get(id);
    this.owners.set(id, this);
    try {
      await this.lin.setResponse(id, data, checksum);
    } catch (error) {
      if (before && this.owners.get(id) === this) this.owners.set(id, before);
      throw error;
    }
    this.due.delete(id);
    this.checksums.set(id, checksum);
    this.listener.counted(this.answered.add(id).size);
  }

  async clear(id: number): Promise<void> {
    this.due.delete(id);
    await this.lin.clearResponse(id);
    this.answered.delete(id);
    this.listener.counted(this.answered.size);
  }

  async clearAll(): Promise<void> {
    this.due.clear();
    const own = [...this.owners].filter(([, owner]) => owner === this);
    await Promise.all(own.map(([id]) => this.clear(id)));
  }

  async close(): Promise<void> {
    this.stopWatching();
    const cleared = this.clearAll();
    for (const [id, owner] of this.owners) if (owner === this) this.owners.delete(id);
    if (this.lin.link.state !== "connecting") return cleared;
    // The clearing keeps its place in the queue; a deploy should not wait for an adapter that may never come.
    cleared.catch((error: unknown) => this.listener.failed(error));
  }

  /** The table is set-up, not a command, so a row that fails is tried again on the next link. */
  private load(row: Response): void {
    this.set(row).catch((error: unknown) => {
      this.retry.add(row);
      if (!hasCode(error, "NOT_CONNECTED")) this.listener.failed(error);
    });
  }
}
