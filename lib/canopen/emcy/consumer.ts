import type { CanChannel } from "../../bus/can-channel";
import type { Cancel } from "../../core/clock";
import type { Unsubscribe } from "../../core/emitter";
import { cobIdFilter, decodeCobId } from "../cob-id";
import { type ReceivedEmergency, decodeEmcy } from "./frame";

const WINDOW_MS = 1000;
const MAX_PER_WINDOW = 20;

export interface EmcyReport extends ReceivedEmergency {
  readonly timestampMs: number;
  /** How many were left out just before this one. */
  readonly dropped: number;
}

/** Hears the emergencies on one id. Of a flood it passes the first ones of each second, and the last word always. */
export function onEmcy(channel: CanChannel, cobId: number, listener: (report: EmcyReport) => void): Unsubscribe {
  let passed = 0;
  let held: EmcyReport | undefined;
  let cancelWindow: Cancel | undefined;

  function pass(report: EmcyReport): void {
    if (passed++ === 0) cancelWindow = channel.clock.after(WINDOW_MS, endWindow);
    listener(report);
  }

  function endWindow(): void {
    const last = held;
    passed = 0;
    held = undefined;
    if (last) pass(last);
  }

  const off = channel.subscribe(cobIdFilter(decodeCobId(cobId)), (frame) => {
    const emergency = decodeEmcy(frame);
    if (!emergency) return;
    const report = { ...emergency, timestampMs: frame.timestampMs, dropped: held ? held.dropped + 1 : 0 };
    if (passed < MAX_PER_WINDOW) pass(report);
    else held = report;
  });
  return () => {
    off();
    cancelWindow?.();
  };
}
