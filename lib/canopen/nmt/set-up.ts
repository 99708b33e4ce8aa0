/** Tells a device how it is watched: objects 1017, 100C and 100D. */
import type { Cancel } from "../../core/clock";
import { hasCode } from "../../core/errors";
import { hex } from "../../core/text";
import { PRODUCER_HEARTBEAT_TIME } from "../dictionary/standard-objects";
import type { RemoteDevice } from "../remote-device";
import { type ErrorControl, GUARD_TIME, LIFE_TIME_FACTOR } from "./guarding";
import { onFreshStart } from "./states";
import type { DeviceWatcher } from "./watcher";

const RETRY_MS = 2000;

async function setUp(remote: RemoteDevice, control: ErrorControl, signal: AbortSignal): Promise<void> {
  // Some devices put every write into non-volatile memory, so a value that is right is left alone.
  const set = async (index: number, type: string, value: number): Promise<void> => {
    const target = remote.resolve(hex(index, 4), type);
    if ((await remote.read(target, signal)) !== value) await remote.write(target, value, signal);
  };
  if (control.method === "heartbeat") return set(PRODUCER_HEARTBEAT_TIME, "UNSIGNED16", control.periodMs);
  // A heartbeat takes precedence over guarding. A device that knows only guarding has no 1017.
  await set(PRODUCER_HEARTBEAT_TIME, "UNSIGNED16", 0).catch((error) => {
    if (!hasCode(error, "SDO_ABORT")) throw error;
  });
  await set(GUARD_TIME, "UNSIGNED16", control.periodMs);
  await set(LIFE_TIME_FACTOR, "UNSIGNED8", control.lifeTimeFactor);
}

/**
 * Sets the device up whenever it may have forgotten: at a fresh start, and when it is lost, since it may have rebooted
 * unheard. A silent device is asked again and again. `done` gets a refusal, or nothing after a success.
 */
export function keepSetUp(
  remote: RemoteDevice,
  control: ErrorControl,
  watcher: DeviceWatcher,
  done: (error?: unknown) => void,
): Cancel {
  const stopped = new AbortController();
  let running = false;
  let again = false;
  let cancelRetry: Cancel | undefined;

  function run(): void {
    cancelRetry?.();
    again = running;
    if (running) return;
    running = true;
    setUp(remote, control, stopped.signal).then(() => finish(), finish);
  }

  function finish(error?: unknown): void {
    running = false;
    if (stopped.signal.aborted) return;
    if (again) run();
    else if (hasCode(error, "TIMEOUT", "QUEUE_FULL")) cancelRetry = remote.channel.clock.after(RETRY_MS, run);
    else if (!hasCode(error, "NOT_CONNECTED")) done(error);
  }

  const offLost = watcher.events.on(({ event }) => event === "lost" && run());
  const offFresh = onFreshStart(remote.channel, remote.nodeId, run);
  return () => {
    stopped.abort();
    cancelRetry?.();
    offLost();
    offFresh();
  };
}
