import type { Cancel } from "../../core/clock";
import { Emitter, type Unsubscribe } from "../../core/emitter";
import { type CanlinError, toCanlinError } from "../../core/errors";
import type { CanFrame } from "../../core/frame";
import { BoundedQueue } from "../../core/queue";
import { cobIdFilter, defaultTpdoId } from "../cob-id";
import { TPDO_COMMUNICATION, TPDO_MAPPING } from "../dictionary/standard-objects";
import { onFreshStart } from "../nmt/states";
import type { RemoteDevice } from "../remote-device";
import { isMissingObject } from "../sdo/aborts";
import { describesProcessValues } from "../sensor/process-values";
import { type PdoValue, decodePdo } from "./codec";
import { type PdoLayout, readTpdoLayout } from "./layout";
import { totalBits } from "./mapping";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
/** Remapping takes several writes; the layout is read when they pause. */
const AFTER_WRITE_MS = 100;
const MAX_HELD_FRAMES = 100;

export interface PdoSample {
  readonly values: readonly PdoValue[];
  readonly timestampMs: number;
}

/**
 * Turns one of a device's transmit PDOs into values. Unless a layout is given, it is read from the device, and again
 * whenever it may have changed. No frame is decoded with a layout that is in doubt.
 */
export class PdoReceiver {
  readonly received = new Emitter<PdoSample>();
  /** `layout` or `error` has changed. */
  readonly changed = new Emitter();
  /** `dropped` came while the layout was not known; `short` had fewer bits than are mapped. */
  readonly counters = { received: 0, dropped: 0, short: 0 };
  layout?: PdoLayout;
  /** Why the layout could not be read. */
  error?: CanlinError;

  /** A device that is started at its boot-up sends its first PDOs while its layout is still being read. */
  private readonly held = new BoundedQueue<CanFrame>(MAX_HELD_FRAMES);
  private reading?: AbortController;
  private cancelRetry?: Cancel;
  private retryMs = FIRST_RETRY_MS;
  private offFrames?: Unsubscribe;
  private offEvents: Unsubscribe[] = [];

  constructor(
    private readonly device: RemoteDevice,
    private readonly pdo: number,
    private readonly fixedLayout?: PdoLayout,
  ) {}

  start(): void {
    if (this.fixedLayout) return this.use(this.fixedLayout);
    const { channel, nodeId, sdo } = this.device;
    const id = defaultTpdoId(this.pdo, nodeId);
    if (id !== undefined) this.listen({ id, extended: false });
    const ownIndexes = [TPDO_COMMUNICATION + this.pdo - 1, TPDO_MAPPING + this.pdo - 1];
    this.offEvents = [
      channel.link.stateChanged.on((state) => state !== "connected" && this.forget()),
      sdo.written.on(({ index }) => {
        if (!ownIndexes.includes(index) && !describesProcessValues(index)) return;
        this.forget();
        this.readAfter(AFTER_WRITE_MS);
      }),
      onFreshStart(channel, nodeId, () => {
        this.forget();
        this.read();
      }),
    ];
  }

  stop(): void {
    for (const off of this.offEvents.splice(0)) off();
    this.offFrames?.();
    this.forget();
  }

  private forget(): void {
    this.reading?.abort();
    this.cancelRetry?.();
    this.retryMs = FIRST_RETRY_MS;
    this.counters.dropped += this.held.takeAll().length;
    this.layout = this.error = undefined;
    this.changed.emit();
  }

  private readAfter(delayMs: number): void {
    this.cancelRetry = this.device.channel.clock.after(delayMs, () => this.read());
  }

  private read(): void {
    const { signal } = (this.reading = new AbortController());
    readTpdoLayout(this.device, this.pdo, signal).then(
      (layout) => signal.aborted || this.use(layout),
      (error) => signal.aborted || this.fail(toCanlinError(error, "PROTOCOL_ERROR")),
    );
  }

  private fail(error: CanlinError): void {
    this.error = error;
    this.counters.dropped += this.held.takeAll().length;
    // Asking again helps with a device that is absent or busy, but not with a PDO that it doesn't have.
    if (!isMissingObject(error) && error.code !== "UNSUPPORTED") this.readAfter(this.retryMs);
    this.retryMs = Math.min(this.retryMs * 2, LONGEST_RETRY_MS);
    this.changed.emit();
  }

  private use(layout: PdoLayout): void {
    this.layout = layout;
    this.error = undefined;
    this.listen(layout.cobId);
    this.changed.emit();
    const wanted = cobIdFilter(layout.cobId);
    for (const frame of this.held.takeAll()) if (wanted(frame.id, frame.extended)) this.receive(frame);
  }

  private listen(cobId: PdoLayout["cobId"]): void {
    this.offFrames?.();
    this.offFrames = this.device.channel.subscribe(cobIdFilter(cobId), (frame) => frame.remote || this.receive(frame));
  }

  private receive(frame: CanFrame): void {
    if (!this.layout) {
      if (this.error || !this.held.push(frame)) this.counters.dropped++;
      return;
    }
    const { fields } = this.layout;
    this.counters.received++;
    if (frame.length * 8 < totalBits(fields)) this.counters.short++;
    const values = decodePdo(fields, frame.data);
    if (values.length > 0) this.received.emit({ values, timestampMs: frame.timestampMs });
  }
}
