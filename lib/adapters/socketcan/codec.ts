/** Frames to and from the socketcan module's messages, and what error frames (linux/can/error.h) mean. */
import type { BusState } from "../../bus/driver";
import { errorKinds } from "../../core/error-frame";
import { type CanFrame, FD_LENGTHS, NO_DATA } from "../../core/frame";
import type { RawMessage } from "./system";

const CLASS_CONTROLLER = 0x004;
const CLASS_RESTARTED = 0x100;
/** In byte 1 of a controller's report. */
const BACK_TO_ACTIVE = 0x40;

export function toMessage({ id, extended, remote, brs, length, data }: CanFrame): RawMessage {
  return { id, ext: extended, rtr: remote, fd_brs: brs, data: remote ? Buffer.alloc(length) : Buffer.from(data) };
}

/** The module drops the FD and BRS flags, so only a length above 8 shows CAN FD. Gives nothing for what no bus carries. */
export function toFrame(message: RawMessage, nowMs: number): CanFrame | undefined {
  const { id, data, ext: extended = false, rtr: remote = false, err: error = false, ts_sec, ts_usec = 0 } = message;
  const { length } = data;
  const fd = length > 8;
  if (fd && (remote || error || !FD_LENGTHS.includes(length))) return undefined;
  // The seconds come as a signed 32-bit number, which turns negative in 2038.
  const timestampMs = ts_sec === undefined ? nowMs : (ts_sec >>> 0) * 1000 + ts_usec / 1000;
  const bytes = remote ? NO_DATA : new Uint8Array(data);
  return { id, extended, remote, fd, brs: false, error, length, data: bytes, timestampMs };
}

/** The state that an error frame announces, if any. */
export function stateAfter(frame: CanFrame): BusState | undefined {
  const kinds = errorKinds(frame);
  if (kinds.includes("bus-off")) return "off";
  if (kinds.includes("error-passive")) return "passive";
  if (kinds.includes("error-warning")) return "warning";
  const recovered = frame.id & CLASS_CONTROLLER && (frame.data[1] ?? 0) & BACK_TO_ACTIVE;
  return recovered || frame.id & CLASS_RESTARTED ? "active" : undefined;
}
