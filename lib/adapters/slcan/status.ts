/** The flags in the answer to `F`. */
import type { BusState, DriverHost } from "../../bus/driver";
import { type CanErrorKind, errorFrame } from "../../core/error-frame";

export const STATUS_FLAGS = {
  receiveQueueFull: { bit: 0x01, kind: "receive-overflow", meaning: "The receive queue is full" },
  transmitQueueFull: { bit: 0x02, kind: "transmit-overflow", meaning: "The transmit queue is full" },
  errorWarning: { bit: 0x04, kind: "error-warning", meaning: "An error counter has reached the warning limit" },
  dataOverrun: { bit: 0x08, kind: "receive-overflow", meaning: "The controller has lost a received frame" },
  errorPassive: { bit: 0x20, kind: "error-passive", meaning: "The controller is error-passive" },
  arbitrationLost: { bit: 0x40, kind: "arbitration-lost", meaning: "A frame has lost arbitration" },
  busError: { bit: 0x80, kind: "bus-error", meaning: "There was an error on the bus" },
} as const satisfies Record<string, { bit: number; kind: CanErrorKind; meaning: string }>;

const { errorWarning, errorPassive, receiveQueueFull, dataOverrun } = STATUS_FLAGS;

export function busStateOf(flags: number): BusState {
  return flags & errorPassive.bit ? "passive" : flags & errorWarning.bit ? "warning" : "active";
}

/** A state gives an error frame when it begins; an event gives one whenever it is reported. */
export function reportStatus(host: DriverHost, flags: number, previousFlags: number): void {
  const news = flags & ~(previousFlags & (errorWarning.bit | errorPassive.bit));
  const kinds = Object.values(STATUS_FLAGS).flatMap(({ bit, kind }) => (news & bit ? [kind] : []));
  host.busState(0, busStateOf(flags));
  if (flags & (receiveQueueFull.bit | dataOverrun.bit)) host.overrun(0);
  if (kinds.length > 0) host.frame(0, errorFrame(kinds, host.clock.epochMs()));
}
