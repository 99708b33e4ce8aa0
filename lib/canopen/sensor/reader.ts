import { every } from "../../bus/ticker";
import type { Cancel } from "../../core/clock";
import { Emitter, type Unsubscribe } from "../../core/emitter";
import { type CanlinError, hasCode, toCanlinError } from "../../core/errors";
import { onFreshStart } from "../nmt/states";
import type { RemoteDevice } from "../remote-device";
import { isMissingObject } from "../sdo/aborts";
import { type InputOptions, type Reading, SensorInput } from "./input";
import { type PdoFeedOptions, feedByPdo } from "./pdo-feed";
import { describesProcessValues } from "./process-values";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
/** A change of unit takes several writes; the input is described again when they pause. */
const AFTER_WRITE_MS = 100;

export interface ReaderOptions extends InputOptions, Omit<PdoFeedOptions, "mode"> {
  readonly mode: "poll" | PdoFeedOptions["mode"];
}

/** One set-up of the device, from its start until anything puts it in doubt. Afterwards its calls do nothing. */
export interface Run {
  readonly signal: AbortSignal;
  readonly onEnd: (cleanUp: () => void) => void;
  readonly deliver: (reading: Reading) => void;
  /** No values come, though the device answers. Without an error, that is no fault. */
  readonly idle: (error?: CanlinError) => void;
  /** Ends the run, and starts another if that can help. */
  readonly fail: (error: unknown) => void;
  /** Repeats a job, and leaves out the turns that come while it is still busy. */
  readonly repeat: (periodMs: number, job: () => Promise<void>, options?: { countsSkips: boolean }) => void;
}

/** Keeps the readings of one input coming, through reboots, outages and changes of its unit. */
export class SensorReader {
  readonly received = new Emitter<Reading>();
  /** The first error of an outage, and undefined with the first reading after it. A lost link has its own event. */
  readonly trouble = new Emitter<CanlinError | undefined>();
  /** `skipped` counts the polls since the last set-up that were left out, because the one before had not ended. */
  readonly counters = { received: 0, skipped: 0 };
  /** Undefined while no values come. */
  latest?: Reading;
  error?: CanlinError;

  private running?: AbortController;
  private cleanUps: Cancel[] = [];
  private retryMs = FIRST_RETRY_MS;
  private offEvents: Unsubscribe[] = [];

  constructor(
    private readonly device: RemoteDevice,
    private readonly options: ReaderOptions,
  ) {}

  start(): void {
    const { channel, nodeId, sdo } = this.device;
    this.offEvents = [
      channel.link.stateChanged.on((state) => state !== "connected" && this.end()),
      sdo.written.on(({ index }) => describesProcessValues(index) && this.beginAfter(AFTER_WRITE_MS)),
      onFreshStart(channel, nodeId, () => {
        this.retryMs = FIRST_RETRY_MS;
        this.begin();
      }),
    ];
  }

  stop(): void {
    for (const off of this.offEvents.splice(0)) off();
    this.end();
  }

  private end(): void {
    this.running?.abort();
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
    this.latest = undefined;
    this.counters.skipped = 0;
  }

  private beginAfter(delayMs: number): void {
    this.end();
    this.cleanUps.push(this.device.channel.clock.after(delayMs, () => this.begin()));
  }

  private begin(): void {
    this.end();
    const { signal } = (this.running = new AbortController());
    const run: Run = {
      signal,
      onEnd: (cleanUp) => (signal.aborted ? cleanUp() : this.cleanUps.push(cleanUp)),
      deliver: (reading) => signal.aborted || this.deliver(reading),
      idle: (error) => signal.aborted || this.idle(error),
      fail: (error) => signal.aborted || this.fail(toCanlinError(error, "PROTOCOL_ERROR")),
      repeat: (periodMs, job, options) => this.repeat(run, periodMs, job, options?.countsSkips ?? true),
    };
    this.feed(run).catch(run.fail);
  }

  private async feed(run: Run): Promise<void> {
    const { device, options } = this;
    const { mode } = options;
    if (mode !== "poll") return feedByPdo(device, { ...options, mode }, run);
    const input = await SensorInput.open(device, options, run.signal);
    run.repeat(options.periodMs, () => input.read().then(run.deliver));
  }

  private repeat(run: Run, periodMs: number, job: () => Promise<void>, countsSkips: boolean): void {
    let busy = false;
    const turn = (missed: number): void => {
      if (countsSkips) this.counters.skipped += missed + Number(busy);
      if (busy) return;
      busy = true;
      job().then(() => (busy = false), run.fail);
    };
    if (run.signal.aborted) return;
    run.onEnd(every(this.device.channel.clock, periodMs, turn));
    turn(0);
  }

  private deliver(reading: Reading): void {
    this.counters.received++;
    this.latest = reading;
    this.retryMs = FIRST_RETRY_MS;
    if (this.error) this.trouble.emit((this.error = undefined));
    this.received.emit(reading);
  }

  private idle(error?: CanlinError): void {
    this.latest = undefined;
    if (!error || error.code === "NOT_CONNECTED" || error.code === this.error?.code) return;
    this.trouble.emit((this.error = error));
  }

  private fail(error: CanlinError): void {
    this.idle(error);
    // Asking again helps with a device that is absent or busy, but not with one that cannot do what is asked.
    if (isMissingObject(error) || hasCode(error, "UNSUPPORTED", "INVALID_CONFIG")) return this.end();
    this.beginAfter(this.retryMs);
    this.retryMs = Math.min(this.retryMs * 2, LONGEST_RETRY_MS);
  }
}
