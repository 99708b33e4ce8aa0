import { at, every } from "../../bus/ticker";
import type { Cancel } from "../../core/clock";
import { NO_DATA } from "../../core/frame";
import { cobIdFilter, serviceFrame } from "../cob-id";
import { PDO_EVENT_TIMER, PDO_INHIBIT_TIME, PDO_TRANSMISSION_TYPE } from "../dictionary/standard-objects";
import { packPdo } from "../pdo/codec";
import { isGap } from "../pdo/mapping";
import { type ActivePdo, onSync, servePdos } from "./local-pdo";
import { LAST_SYNCHRONOUS, ON_REQUEST, PDO_SYNC_START, SAMPLED_ON_REQUEST, TRANSMIT } from "./pdo-rules";
import type { LocalService, ServiceHost } from "./service";

/** Sends each transmit PDO while the device is operational: on SYNC, change, event timer or request. */
export const tpdoService: LocalService = (host) =>
  servePdos(host, TRANSMIT, (pdo, started) => new TransmitPdo(host, pdo).run(started));

class TransmitPdo {
  private last: Uint8Array = NO_DATA;
  private unsent = 0;
  private cancelTimer?: Cancel;
  private cancelInhibit?: Cancel;
  /** An event came within the inhibit time. */
  private due = false;

  constructor(
    private readonly host: ServiceHost,
    private readonly pdo: ActivePdo,
  ) {}

  run(started: boolean): Cancel[] {
    const type = this.pdo.parameter(PDO_TRANSMISSION_TYPE);
    if (type === 0) return [onSync(this.host, () => this.hasChanged() && this.send())];
    if (type <= LAST_SYNCHRONOUS) return [this.cyclic(type)];
    if (type === ON_REQUEST) return [this.onRequest(() => this.send())];
    if (type !== SAMPLED_ON_REQUEST) return this.eventDriven(started);
    let sampled: Uint8Array | undefined;
    return [onSync(this.host, () => (sampled = this.sample())), this.onRequest(() => sampled && this.send(sampled))];
  }

  /** With a start value, the first PDO follows the SYNC whose counter has that value. */
  private cyclic(syncsPerPdo: number): Cancel {
    let startValue = this.pdo.parameter(PDO_SYNC_START);
    let left = syncsPerPdo;
    return onSync(this.host, ({ data: [counter] }) => {
      if (startValue > 0 && counter !== undefined) {
        if (counter !== startValue) return;
        [startValue, left] = [0, 1];
      }
      if (--left > 0) return;
      left = syncsPerPdo;
      this.send();
    });
  }

  private eventDriven(started: boolean): Cancel[] {
    const { objects } = this.host;
    const { mapped } = this.pdo;
    this.last = this.sample();
    this.startTimer();
    // The master learns the present values at the start. Computed ones have no changes, and go by timer or request.
    if (started && !mapped.some((object) => objects.isComputed(object))) this.event();
    return [
      this.onRequest(() => this.event()),
      objects.changed.on(({ entry }) => {
        const isMapped = mapped.some(({ index, subIndex }) => index === entry.index && subIndex === entry.subIndex);
        if (isMapped && this.hasChanged()) this.event();
      }),
      () => this.cancelTimer?.(),
      () => this.cancelInhibit?.(),
    ];
  }

  /** The event timer counts from the last PDO. One that is faster than the bus must not queue up old values. */
  private startTimer(): void {
    this.cancelTimer?.();
    const periodMs = this.pdo.parameter(PDO_EVENT_TIMER);
    if (periodMs <= 0) return;
    this.cancelTimer = every(this.host.channel.clock, periodMs, () => this.unsent === 0 && this.event(true));
  }

  private event(byTimer = false): void {
    this.due = this.cancelInhibit !== undefined;
    if (this.due) return;
    this.send();
    if (!byTimer) this.startTimer();
    const inhibitMs = this.pdo.parameter(PDO_INHIBIT_TIME) / 10;
    if (inhibitMs <= 0) return;
    const { clock } = this.host.channel;
    this.cancelInhibit = at(clock, clock.now() + inhibitMs, () => {
      this.cancelInhibit = undefined;
      if (this.due) this.event();
    });
  }

  private onRequest(action: () => unknown): Cancel {
    const { cobId } = this.pdo;
    return this.host.channel.subscribe(cobIdFilter(cobId), (frame) => frame.remote && cobId.remoteAllowed && action());
  }

  private hasChanged(): boolean {
    return Buffer.compare(this.sample(), this.last) !== 0;
  }

  private send(data = this.sample()): void {
    const { id, extended } = this.pdo.cobId;
    this.last = data;
    this.unsent++;
    void this.host.send(serviceFrame(id, data, extended)).then(() => this.unsent--);
  }

  private sample(): Uint8Array {
    const { objects } = this.host;
    return packPdo(
      this.pdo.mapped.map((object) => ({ bits: object.bits, data: isGap(object) ? NO_DATA : objects.read(object) })),
    );
  }
}
