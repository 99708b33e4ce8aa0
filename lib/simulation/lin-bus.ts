import type { LinFaultKind } from "../bus/lin-driver";
import type { Cancel, Clock } from "../core/clock";
import { reportListenerFault } from "../core/emitter";
import { type LinChecksum, linChecksum, linFrameTimeMs } from "../core/lin-frame";

/** Slaves follow the master's sync field, but only this far. */
const RATE_TOLERANCE = 0.02;

/** A header and what followed it on the wire. */
export interface LinTransfer {
  readonly id: number;
  /** The data and the checksum; empty if nobody answered. Where several answered, their dominant zeros win. */
  readonly bytes: Uint8Array;
}

export interface LinStation {
  /** Undefined while the station is off the bus. */
  bitrate(): number | undefined;
  /** Another station sent this header. Returns `linResponse(...)` to answer it. */
  respond?(id: number): Uint8Array | undefined;
  /** Another station's header has ended. `sent` is this station's answer to it, if it gave one. */
  receive?(transfer: LinTransfer, sent?: Uint8Array): void;
  /** A frame went by at another bit rate. */
  noise?(): void;
  wakeUp?(): void;
}

export interface LinTap {
  /** As master: a header, with this station's response or without. `done` comes after the frame's time on the bus. */
  transfer(id: number, response: Uint8Array | undefined, done: (transfer: LinTransfer) => void): void;
  wakeUp(): void;
  /** Also drops the transfers that have not ended. */
  detach(): void;
}

/** The bytes that follow a header: the data, then its checksum. */
export function linResponse(id: number, data: ArrayLike<number> & Iterable<number>, type: LinChecksum): Uint8Array {
  return Uint8Array.of(...data, linChecksum(id, data, type));
}

/** What a receiver makes of a transfer. Without `length`, it takes the last byte for the checksum. */
export function readTransfer(
  { id, bytes }: LinTransfer,
  type: LinChecksum,
  length = bytes.length - 1,
): Uint8Array | LinFaultKind {
  if (bytes.length === 0) return "no-response";
  if (bytes.length <= length) return "incomplete";
  const data = bytes.slice(0, length);
  return linChecksum(id, data, type) === bytes[length] ? data : "checksum";
}

/** A bus lives for as long as a station is on it. */
const buses = new Map<string, Set<LinStation>>();

/** Puts a station on the in-process LIN bus of that name. A station's transfers run one after the other. */
export function attachToLinBus(name: string, station: LinStation, clock: Clock): LinTap {
  const stations = buses.get(name) ?? new Set();
  buses.set(name, stations.add(station));
  const others = (): LinStation[] =>
    [...stations].filter((other) => other !== station && other.bitrate() !== undefined);
  const waiting: (() => void)[] = [];
  let cancel: Cancel | undefined;

  const run = (id: number, response: Uint8Array | undefined, done: (transfer: LinTransfer) => void): void => {
    const bitrate = station.bitrate() ?? 19_200;
    const understands = (other: LinStation): boolean => Math.abs(other.bitrate()! / bitrate - 1) <= RATE_TOLERANCE;
    const answers = new Map(
      others()
        .filter(understands)
        .map((other) => [other, guarded(() => other.respond?.(id))]),
    );
    const transfer = { id, bytes: wiredAnd([response, ...answers.values()].filter((bytes) => bytes !== undefined)) };
    // A master waits for a missing answer as long as the longest one would take.
    cancel = clock.after(linFrameTimeMs(transfer.bytes.length === 0 ? 8 : transfer.bytes.length - 1, bitrate), () => {
      for (const other of others()) {
        guarded(() => (answers.has(other) ? other.receive?.(transfer, answers.get(other)) : other.noise?.()));
      }
      cancel = undefined;
      waiting.shift()?.();
      guarded(() => done(transfer));
    });
  };
  return {
    transfer(id, response, done) {
      if (cancel) waiting.push(() => run(id, response, done));
      else if (stations.has(station)) run(id, response, done);
    },
    wakeUp() {
      for (const other of others()) guarded(() => other.wakeUp?.());
    },
    detach() {
      cancel?.();
      cancel = undefined;
      waiting.length = 0;
      if (stations.delete(station) && stations.size === 0) buses.delete(name);
    },
  };
}

function wiredAnd(responses: Uint8Array[]): Uint8Array {
  const bytes = new Uint8Array(Math.max(0, ...responses.map(({ length }) => length))).fill(0xff);
  for (const response of responses) response.forEach((byte, i) => (bytes[i]! &= byte));
  return bytes;
}

function guarded<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    reportListenerFault(error);
    return undefined;
  }
}
