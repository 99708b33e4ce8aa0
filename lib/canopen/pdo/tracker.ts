import type { Cancel } from "../../core/clock";
import { Emitter, type Unsubscribe } from "../../core/emitter";
import { type CanlinError, toCanlinError } from "../../core/errors";
import { onFreshStart } from "../nmt/states";
import type { RemoteDevice } from "../remote-device";
import { abortCodeOf, isMissingObject } from "../sdo/aborts";
import { describesProcessValues } from "../sensor/process-values";
import { type PdoLayout, readLayout } from "./layout";
import { type PdoDirection, type PdoFailure, type PdoSetup, pdoFailure, pdoIndexes } from "./parameters";
import { WRONG_STATE, configurePdo } from "./setup";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
/** Remapping takes several writes; the layout is read when they pause. */
const AFTER_WRITE_MS = 100;
const MAX_WAITING = 1000;

export interface PdoOptions {
  /** Without it, the layout is read from the device. */
  readonly layout?: PdoLayout;
  /** Applied on connecting and after each boot-up. */
  readonly setup?: PdoSetup;
}

interface Waiter {
  readonly resolve: (layout: PdoLayout) => void;
  readonly reject: (error: CanlinError) => void;
}

/** Keeps one of a device's PDOs set up, and knows its layout for as long as that is not in doubt. */
export class PdoTracker {
  /** `layout` or `error` has changed. */
  readonly changed = new Emitter();
  layout?: PdoLayout;
  /** Why the PDO could not be set up, or its layout not be read. */
  error?: CanlinError;

  protected readonly failure: PdoFailure;
  private setupDue = false;
  private configuring?: AbortSignal;
  private reading?: AbortController;
  private cancelRetry?: Cancel;
  private retryMs = FIRST_RETRY_MS;
  private readonly waiting: Waiter[] = [];
  private offEvents: Unsubscribe[] = [];

  constructor(
    protected readonly device: RemoteDevice,
    private readonly direction: PdoDirection,
    protected readonly pdo: number,
    protected readonly options: PdoOptions,
  ) {
    this.failure = pdoFailure(direction, pdo, device.nodeId);
  }

  start(): void {
    const { layout, setup } = this.options;
    if (layout && !setup) return this.use(layout);
    const { channel, nodeId, sdo } = this.device;
    const ownIndexes = Object.values(pdoIndexes(this.direction, this.pdo));
    this.offEvents = [
      channel.link.stateChanged.on((state) => {
        if (state !== "connected") this.forget();
        const refusal = channel.link.refusal();
        if (refusal) this.turnAway(refusal);
      }),
      // The set-up is not applied again after someone else's write, or two nodes could fight for ever.
      sdo.written.on(({ index }) => {
        if (layout || this.configuring?.aborted === false) return;
        if (!ownIndexes.includes(index) && !describesProcessValues(index)) return;
        if (this.setupDue && this.error) return;
        this.forget();
        this.readAfter(AFTER_WRITE_MS);
      }),
      onFreshStart(channel, nodeId, () => {
        this.forget();
        this.setupDue = setup !== undefined;
        this.read();
      }),
    ];
  }

  stop(): void {
    for (const off of this.offEvents.splice(0)) off();
    this.forget();
    this.turnAway(this.failure("NOT_CONNECTED", "was not used, because the flow was stopped"));
  }

  /** The layout, as soon as a reading that is under way has ended. */
  protected ready(): Promise<PdoLayout> {
    return new Promise((resolve, reject) => {
      const error = this.device.channel.link.refusal() ?? this.error;
      if (error) reject(error);
      else if (this.layout) resolve(this.layout);
      else if (this.waiting.length < MAX_WAITING) this.waiting.push({ resolve, reject });
      else reject(this.failure("QUEUE_FULL", `has ${MAX_WAITING} messages waiting for its mapping; send more slowly`));
    });
  }

  /** Gives the layout once the device is set up. `remapped` says that frames heard until now are of another one. */
  protected async learn(_remapped: boolean, signal: AbortSignal): Promise<PdoLayout> {
    return this.options.layout ?? (await readLayout(this.device, this.direction, this.pdo, signal));
  }

  private forget(): void {
    this.reading?.abort();
    this.cancelRetry?.();
    this.retryMs = FIRST_RETRY_MS;
    this.layout = this.error = undefined;
    this.changed.emit();
  }

  private readAfter(delayMs: number): void {
    this.cancelRetry = this.device.channel.clock.after(delayMs, () => this.read());
  }

  private read(): void {
    const { signal } = (this.reading = new AbortController());
    const learning = this.setupDue
      ? this.configure(signal).then((wrote) => this.learn(wrote, signal))
      : this.learn(false, signal);
    learning.then(
      (layout) => signal.aborted || this.use(layout),
      (error) => signal.aborted || this.fail(toCanlinError(error, "PROTOCOL_ERROR")),
    );
  }

  private async configure(signal: AbortSignal): Promise<boolean> {
    this.configuring = signal;
    try {
      const wrote = await configurePdo(this.device, this.direction, this.pdo, this.options.setup!, signal);
      signal.throwIfAborted();
      this.setupDue = false;
      return wrote;
    } finally {
      if (this.configuring === signal) this.configuring = undefined;
    }
  }

  private fail(error: CanlinError): void {
    this.error = error;
    // Asking again helps with a device that is absent or busy, but not with a PDO or a set-up that it cannot have.
    const refused = this.setupDue && (abortCodeOf(error) ?? WRONG_STATE) !== WRONG_STATE;
    if (!refused && !isMissingObject(error) && error.code !== "UNSUPPORTED") this.readAfter(this.retryMs);
    this.retryMs = Math.min(this.retryMs * 2, LONGEST_RETRY_MS);
    this.changed.emit();
    this.turnAway(error);
  }

  private use(layout: PdoLayout): void {
    this.layout = layout;
    this.error = undefined;
    this.changed.emit();
    for (const waiter of this.waiting.splice(0)) waiter.resolve(layout);
  }

  private turnAway(error: CanlinError): void {
    for (const waiter of this.waiting.splice(0)) waiter.reject(error);
  }
}
