import { every } from "../../bus/ticker";
import type { Cancel } from "../../core/clock";
import { PRODUCER_HEARTBEAT_TIME } from "../dictionary/standard-objects";
import { stateFrame } from "../nmt/states";
import type { LocalService } from "./service";

export const heartbeatService: LocalService = (host) => {
  let cancel: Cancel | undefined;
  let pending = false;

  const beat = (): void => {
    if (pending) return;
    pending = true;
    void host.send(stateFrame(host.nodeId, host.state)).then(() => (pending = false));
  };
  /** The boot-up counts as the first heartbeat; a new period starts with one at once. */
  const schedule = (phaseMs?: number): void => {
    cancel?.();
    const periodMs = host.objects.number(PRODUCER_HEARTBEAT_TIME);
    cancel = periodMs > 0 ? every(host.channel.clock, periodMs, beat, phaseMs) : undefined;
  };

  schedule();
  return [
    host.objects.changed.on(({ entry }) => entry.index === PRODUCER_HEARTBEAT_TIME && schedule(0)),
    () => cancel?.(),
  ];
};
