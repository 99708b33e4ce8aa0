/** A connection's state and counters as plain data, for messages and the editor. */
import type { ErrorCode } from "../core/errors";
import type { CanChannel, ChannelCounters } from "./can-channel";
import type { Connection } from "./connection";
import type { BusState, Identity } from "./driver";
import type { LinCounters } from "./lin-channel";
import type { LinkState } from "./link";
import type { CanSettings, LinSettings } from "./settings";

/** Over a shorter time, one frame more or less would make the load jump. */
const MIN_LOAD_WINDOW_MS = 90;

export interface ChannelReport extends CanSettings, Omit<ChannelCounters, "busyMs"> {
  readonly channel: number;
  readonly busState: BusState;
  /** Percent of the time since the last report. */
  readonly busLoad: number;
  readonly queued: number;
}

export interface ConnectionReport {
  readonly state: LinkState;
  readonly connected: boolean;
  readonly error: { readonly code: ErrorCode; readonly message: string } | null;
  readonly identity: Identity | null;
  readonly reconnects: number;
  readonly malformed: number;
  readonly discarded: number;
  readonly dropped: number;
  readonly can: ChannelReport[];
  readonly lin: (LinSettings & LinCounters) | null;
  readonly timestamp: number;
}

/** Returns a function that makes a report. Each such function measures the bus load between its own calls. */
export function reporter(connection: Connection): () => ConnectionReport {
  const meters = connection.channels.map(loadMeter);
  return () => {
    const { state, lastError, identity, counters, channels, lin, clock } = connection;
    return {
      state,
      connected: state === "connected",
      error: lastError ? { code: lastError.code, message: lastError.message } : null,
      identity: identity ? { ...identity } : null,
      ...counters,
      can: channels.map(({ settings, busState, counters, queued }, channel) => {
        const { received, sent, notSent, errorFrames, overruns } = counters;
        const busLoad = meters[channel]!();
        return { channel, ...settings, busState, busLoad, received, sent, notSent, errorFrames, overruns, queued };
      }),
      lin: lin ? { ...lin.settings, ...lin.counters } : null,
      timestamp: clock.epochMs(),
    };
  };
}

function loadMeter({ clock, counters }: CanChannel): () => number {
  let last = { at: clock.now(), busyMs: counters.busyMs, percent: 0 };
  return () => {
    const elapsedMs = clock.now() - last.at;
    if (elapsedMs >= MIN_LOAD_WINDOW_MS) {
      const percent = Math.min(100, Math.round(((counters.busyMs - last.busyMs) / elapsedMs) * 1000) / 10);
      last = { at: clock.now(), busyMs: counters.busyMs, percent };
    }
    return last.percent;
  };
}
