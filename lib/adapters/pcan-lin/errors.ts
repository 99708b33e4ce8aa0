/** The module's return codes and its CAN and LIN error codes, in words. */
import type { BusState, DriverHost } from "../../bus/driver";
import type { LinFault, LinFaultKind } from "../../bus/lin-driver";
import { type CanErrorKind, errorFrame } from "../../core/error-frame";
import { CanlinError, hasCode } from "../../core/errors";
import { codeText } from "../shared/code-text";
import type { CanErrorReport } from "./codec";

export const NO_SCHEDULE_ENTRIES = 0x06;
export const ACTIVE_MASTER = 0x0b;

const RETURN_CODES: Readonly<Record<number, string>> = {
  0x01: "the request arrived with a wrong checksum; check the serial cable",
  0x02: "its serial buffer overflowed; send more slowly",
  0x03: "that forward mask is not valid",
  0x04: "this interface does not allow the command",
  0x05: "a value is out of range",
  0x06: "the LIN scheduler has no entries; insert one first",
  0x07: "an argument is not valid; LIN data must have the id's frame length",
  0x08: "it has no such interface",
  0x09: "its firmware does not support the command",
  0x0a: "the command failed; check that the interface is active, and the bus's bit rate and wiring",
  0x0b: "its LIN scheduler is running, or it lacks master termination",
  0x0c: "that slot time is not valid",
};

export function refusal(action: string, returnCode: number): CanlinError {
  const reason = RETURN_CODES[returnCode] ?? "it gave an answer that its manual does not list";
  const message = `The PCAN-LIN refused to ${action}: ${reason} (${codeText(returnCode)})`;
  return new CanlinError("REFUSED", message, { returnCode });
}

export function isRefusal(error: unknown, returnCode: number): boolean {
  return hasCode(error, "REFUSED") && error.cause.returnCode === returnCode;
}

/** Where several flags give a state, the first one wins. */
const CAN_ERRORS: readonly { bit: number; text: string; state?: BusState; kind?: CanErrorKind }[] = [
  { bit: 0x01, text: "bus off", state: "off", kind: "bus-off" },
  { bit: 0x02, text: "error passive", state: "passive", kind: "error-passive" },
  { bit: 0x10, text: "warning limit reached", state: "warning", kind: "error-warning" },
  { bit: 0x20, text: "warning limit exceeded", state: "warning", kind: "error-warning" },
  { bit: 0x04, text: "error active again", state: "active" },
  { bit: 0x08, text: "received frames lost", kind: "receive-overflow" },
];

/** The capture register is `ttds ssss`: the error's type, its direction, and the segment of the frame. */
function capturedKind(capture: number): CanErrorKind {
  const segment = capture & 0x1f;
  const other = segment === 0x19 ? "no-acknowledge" : segment === 0x08 ? "crc" : "bus-error";
  return (["bit", "form", "stuff", other] as const)[capture >> 6]!;
}

export function reportCanError(host: DriverHost, report: CanErrorReport): void {
  const { flags, capture, receiveErrors, transmitErrors } = report;
  const errors = CAN_ERRORS.filter(({ bit }) => flags & bit);
  const state = errors.find((error) => error.state)?.state;
  const kinds = errors.flatMap(({ kind }) => kind ?? []);
  // The register keeps the last error, which is no news once the controller has recovered.
  const busError = capture !== 0 && state !== "active" ? capturedKind(capture) : undefined;
  if (state) host.busState(0, state);
  if (kinds.includes("receive-overflow")) host.overrun(0);
  if (busError) kinds.push(busError);
  if (kinds.length > 0) host.frame(0, errorFrame(kinds, host.clock.epochMs()));
  const events = errors.map(({ text }) => text);
  host.notice({ name: "can-error", events, ...(busError && { busError }), receiveErrors, transmitErrors });
}

export const LIN_FRAME_TIMEOUT = 0x09;

const LIN_ERRORS: Readonly<Record<number, readonly [LinFaultKind, string]>> = {
  0x01: ["bus", "the module's buffer overflowed"],
  0x02: ["framing", "invalid stop bit"],
  0x03: ["framing", "invalid break"],
  0x04: ["sync", "invalid sync byte"],
  0x05: ["parity", "parity bit 0 is wrong"],
  0x06: ["parity", "parity bit 1 is wrong"],
  0x07: ["bit", "bit error in the data"],
  0x08: ["checksum", "invalid frame checksum"],
  0x09: ["no-response", "frame time-out: the answer is missing, too short or too slow"],
  0x0a: ["no-response", "slave not responding"],
};

export function linFaultOf(code: number): LinFault {
  const [kind, detail] = LIN_ERRORS[code] ?? ["bus", `unknown error ${codeText(code)}`];
  return { kind, detail, ...(code === LIN_FRAME_TIMEOUT && { mayBePartial: true }) };
}
