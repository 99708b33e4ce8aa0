import { every } from "../../bus/ticker";
import type { Cancel } from "../../core/clock";
import type { Unsubscribe } from "../../core/emitter";
import { NO_DATA } from "../../core/frame";
import { type CobId, SYNC_ID, cobIdFilter, decodeCobId, serviceFrame } from "../cob-id";
import type { ObjectEntry } from "../dictionary/dictionary";
import {
  MAX_PDO,
  PDO_COB_ID,
  PDO_EVENT_TIMER,
  PDO_TRANSMISSION_TYPE,
  SYNC_COB_ID,
  TPDO_COMMUNICATION,
  TPDO_MAPPING,
} from "../dictionary/standard-objects";
import { packPdo } from "../pdo/codec";
import { isGap } from "../pdo/mapping";
import { LAST_SYNCHRONOUS, ON_REQUEST, SAMPLED_ON_REQUEST, checkTpdoWrite, mappedObjects } from "./pdo-rules";
import type { LocalService, ServiceHost } from "./service";

/** Sends each transmit PDO of the dictionary while the device is operational: on SYNC, event timer or request. */
export const tpdoService: LocalService = (host) => {
  const { objects } = host;
  const offsets = Array.from({ length: MAX_PDO }, (_, offset) => offset);
  return offsets
    .filter((offset) => objects.dictionary.get(TPDO_COMMUNICATION + offset, PDO_COB_ID))
    .flatMap((offset) => {
      const pdo = new TransmitPdo(host, offset);
      return [
        objects.onWrite((entry, value) => checkTpdoWrite(objects, offset, entry, Number(value))),
        objects.changed.on(({ entry }) => pdo.dependsOn(entry) && pdo.restart()),
        host.stateChanged.on(() => pdo.restart()),
        () => pdo.stop(),
      ];
    });
};

class TransmitPdo {
  private readonly triggers: Cancel[] = [];
  private pending = false;

  constructor(
    private readonly host: ServiceHost,
    private readonly offset: number,
  ) {}

  dependsOn({ index }: ObjectEntry): boolean {
    return index === TPDO_COMMUNICATION + this.offset || index === SYNC_COB_ID;
  }

  stop(): void {
    for (const cancel of this.triggers.splice(0)) cancel();
  }

  restart(): void {
    this.stop();
    const { channel, objects, state } = this.host;
    const cobId = decodeCobId(this.parameter(PDO_COB_ID));
    if (state !== "operational" || !cobId.valid || objects.number(TPDO_MAPPING + this.offset) === 0) return;
    const type = this.parameter(PDO_TRANSMISSION_TYPE);

    if (type === 0) {
      let last: Uint8Array = NO_DATA;
      this.onSync(() => {
        const data = this.sample();
        if (Buffer.compare(data, last) !== 0) this.send(cobId, (last = data));
      });
    } else if (type <= LAST_SYNCHRONOUS) {
      let syncs = 0;
      this.onSync(() => ++syncs % type === 0 && this.send(cobId, this.sample()));
    } else if (type === SAMPLED_ON_REQUEST) {
      let sampled: Uint8Array | undefined;
      this.onSync(() => (sampled = this.sample()));
      this.onRequest(cobId, () => sampled && this.send(cobId, sampled));
    } else {
      this.onRequest(cobId, () => this.send(cobId, this.sample()));
      const periodMs = type === ON_REQUEST ? 0 : this.parameter(PDO_EVENT_TIMER);
      if (periodMs > 0) this.triggers.push(every(channel.clock, periodMs, () => this.timerElapsed(cobId)));
    }
  }

  private onSync(action: () => unknown): void {
    const syncId = decodeCobId(this.host.objects.number(SYNC_COB_ID, 0, SYNC_ID));
    this.triggers.push(this.subscribe(syncId, false, action));
  }

  private onRequest(cobId: CobId, action: () => unknown): void {
    if (cobId.remoteAllowed) this.triggers.push(this.subscribe(cobId, true, action));
  }

  private subscribe(cobId: CobId, remote: boolean, action: () => unknown): Unsubscribe {
    return this.host.channel.subscribe(cobIdFilter(cobId), (frame) => frame.remote === remote && action());
  }

  /** A timer that is faster than the bus must not fill the send queue with old values. */
  private timerElapsed({ id, extended }: CobId): void {
    if (this.pending) return;
    this.pending = true;
    void this.host.send(serviceFrame(id, this.sample(), extended)).then(() => (this.pending = false));
  }

  private send({ id, extended }: CobId, data: Uint8Array): void {
    void this.host.send(serviceFrame(id, data, extended));
  }

  private sample(): Uint8Array {
    const { objects } = this.host;
    const mapped = mappedObjects(objects, TPDO_MAPPING + this.offset);
    return packPdo(
      mapped.map((object) => ({ bits: object.bits, data: isGap(object) ? NO_DATA : objects.read(object) })),
    );
  }

  private parameter(subIndex: number): number {
    return this.host.objects.number(TPDO_COMMUNICATION + this.offset, subIndex);
  }
}
