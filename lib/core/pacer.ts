/**
 * Keeps a slow consumer from blocking the event loop. Node-RED has no back-pressure between nodes: it takes every
 * message, and runs each wire's work in an immediate. So items pass at once only while turns of the loop are short.
 * After that they wait here, and each outlet releases as many at a time as its own consumer handles within the budget.
 * There is one event loop, so the state is the module's.
 */
import { executionAsyncId } from "node:async_hooks";
import { systemClock } from "./clock";
import { reportListenerFault } from "./emitter";
import { BoundedQueue } from "./queue";

/** The time for one batch of every outlet together. A longer turn of the event loop is congestion. */
const BUDGET_MS = 10;
/** After a full round, links and the editor get this share of its time to themselves. */
const REST_SHARE = 1 / 8;
/** Per outlet: some two seconds of the busiest bus. */
export const MAX_WAITING = 20_000;
/** Shared by the outlets that have items waiting. Four such buses must outlast a start, when all code is still cold. */
export const MAX_WAITING_IN_ALL = 4 * MAX_WAITING;
const MIN_WAITING_PER_OUTLET = 100;

const FIRST_BATCH = 16;
const BATCH_GROWTH = 8;
const MAX_BATCH = 4096;
const MAX_UNMEASURED_PER_TURN = 256;
/** A flow may hold a loop, so its work is followed over this many wires at most. */
const MAX_HOPS = 32;

const backlogged = new Set<Outlet<unknown>>();
let congested = false;
/** Set while turns are being timed, which is while items pass at once. */
let watch: { startMs: number; passed: boolean } | undefined;
let turn = 0;
let slowTurns = 0;

/** While this holds, a link that has more than any bus can carry should keep the rest to itself. */
export function isCongested(): boolean {
  return congested;
}

/** One producer's items, in order. When too many wait, the oldest are dropped: the newest values always arrive. */
export class Outlet<T> {
  private readonly waiting = new BoundedQueue<T>(MAX_WAITING);
  private batchSize = FIRST_BATCH;
  private knownSlowTurns = slowTurns;
  private passed = { turn, count: 0 };
  private room?: { promise: Promise<void>; resolve(): void };

  constructor(private readonly consumer: { take(item: T): void; dropped(count: number): void }) {}

  push(item: T): void {
    if (!congested && this.mayPass()) return this.consumer.take(item);
    backlogged.add(this);
    congest();
    const share = Math.min(MAX_WAITING, Math.floor(MAX_WAITING_IN_ALL / backlogged.size));
    const limit = Math.max(MIN_WAITING_PER_OUTLET, share);
    const excess = this.waiting.length + 1 - limit;
    for (let i = 0; i < excess; i++) this.waiting.shift();
    this.waiting.push(item);
    if (excess > 0) this.consumer.dropped(excess);
  }

  /** For a producer that can wait instead of losing items: a promise while a whole batch is waiting already. */
  whenFull(): Promise<void> | undefined {
    if (this.fitsBatch(1)) return undefined;
    if (!this.room) {
      let resolve = (): void => undefined;
      this.room = { promise: new Promise((done) => (resolve = done)), resolve };
    }
    return this.room.promise;
  }

  /** Gives the number of items that were discarded. */
  clear(): number {
    const { length } = this.waiting.takeAll();
    this.release();
    return length;
  }

  fitsBatch(more = 0): boolean {
    return this.waiting.length + more <= this.batchSize;
  }

  /** Releases a batch, and resolves with the time that its consumers took. The next batch is sized to `shareMs`. */
  async serve(shareMs: number): Promise<number> {
    // What was measured before a slow turn may no longer be true.
    if (this.knownSlowTurns !== slowTurns) this.batchSize = Math.min(this.batchSize, FIRST_BATCH);
    this.knownSlowTurns = slowTurns;
    const count = Math.min(this.waiting.length, this.batchSize);
    const spentMs = await timeWithOffspring(() => this.release());
    const fitting = Math.floor((count * shareMs) / Math.max(spentMs, Number.EPSILON));
    this.batchSize = Math.max(1, Math.min(fitting, this.batchSize * BATCH_GROWTH, MAX_BATCH));
    return spentMs;
  }

  release(): void {
    for (let left = this.batchSize; left > 0 && this.waiting.length > 0; left--) {
      try {
        this.consumer.take(this.waiting.shift()!);
      } catch (error) {
        reportListenerFault(error);
      }
    }
    if (this.waiting.length === 0) backlogged.delete(this);
    this.room?.resolve();
    this.room = undefined;
  }

  private mayPass(): boolean {
    if (watch) watch.passed = true;
    else watchTurn(true);
    const { passed } = this;
    if (passed.turn !== turn) [passed.turn, passed.count] = [turn, 0];
    return ++passed.count <= Math.min(this.batchSize, MAX_UNMEASURED_PER_TURN);
  }
}

/** Times turns up to the one after the last item, since that is when a wire's work runs. */
function watchTurn(passed: boolean): void {
  const current = (watch = { startMs: systemClock.now(), passed });
  setImmediate(() => {
    turn++;
    watch = undefined;
    if (congested) return;
    if (systemClock.now() - current.startMs > BUDGET_MS) {
      slowTurns++;
      congest();
    } else if (current.passed) {
      watchTurn(false);
    }
  });
}

function congest(): void {
  if (congested) return;
  congested = true;
  setImmediate(() => void serveRound());
}

async function serveRound(): Promise<void> {
  const shareMs = BUDGET_MS / backlogged.size;
  const times = await Promise.all([...backlogged].map((outlet) => outlet.serve(shareMs)));
  const spentMs = times.reduce((sum, ms) => sum + ms, 0);
  const next = (): void => void serveRound();
  const outlets = [...backlogged];
  if (outlets.length > 0 && spentMs > BUDGET_MS / 2) {
    systemClock.after(Math.round(spentMs * REST_SHARE), next);
  } else if (!outlets.every((outlet) => outlet.fitsBatch())) {
    setImmediate(next);
  } else {
    for (const outlet of outlets) outlet.release();
    // A consumer may have pushed more.
    if (backlogged.size > 0) setImmediate(next);
    else congested = false;
  }
}

/**
 * The time that `work` takes, with the immediates that it sets and those that they set. Immediates run in order, so two
 * markers that renew themselves keep enclosing just these. Markers with consecutive async ids have nothing between them.
 */
function timeWithOffspring(work: () => void): Promise<number> {
  return new Promise((resolve) => {
    let spentMs = 0;
    let hops = 0;
    let opened = { ms: 0, id: 0 };
    let nextOpening: NodeJS.Immediate;
    const open = (): void => {
      nextOpening = setImmediate(open);
      opened = { ms: systemClock.now(), id: executionAsyncId() };
    };
    const close = (): void => {
      spentMs += systemClock.now() - opened.ms;
      if (executionAsyncId() !== opened.id + 1 && hops++ < MAX_HOPS) return void setImmediate(close);
      clearImmediate(nextOpening);
      resolve(spentMs);
    };
    open();
    work();
    close();
  });
}
