/** CAN frames inside messages. Numbers are low byte first; an id takes 2 bytes, or 4 if it is extended. */
import type { AdapterTime } from "../../bus/adapter-time";
import { type CanFrame, FD_LENGTHS, MAX_EXTENDED_ID, MAX_STANDARD_ID, NO_DATA } from "../../core/frame";
import { uint16, uint32, uint64 } from "./protocol";

const EXTENDED = 0x01;
const REMOTE = 0x02;
const BRS = 0x04;
const FD = 0x10;

/** `channel flags id length data` */
export function encodeFrame(channel: number, { id, extended, remote, fd, brs, length, data }: CanFrame): number[] {
  const flags = (extended ? EXTENDED : 0) | (remote ? REMOTE : 0) | (brs ? BRS : 0) | (fd ? FD : 0);
  const bytes = [channel, flags, id & 0xff, (id >> 8) & 0xff];
  if (extended) bytes.push((id >> 16) & 0xff, id >> 24);
  bytes.push(length, ...data);
  return bytes;
}

/**
 * `channel flags microseconds(8) id length data`; undefined if no bus can carry that. The size comes from the message,
 * so it is right whether the firmware's length byte counts bytes or is a DLC code.
 */
export function decodeFrame(bytes: Uint8Array, start: number, end: number, time: AdapterTime): CanFrame | undefined {
  const flags = bytes[start + 1]!;
  const extended = (flags & EXTENDED) !== 0;
  const fd = (flags & FD) !== 0;
  const remote = !fd && (flags & REMOTE) !== 0;
  const dataAt = start + (extended ? 15 : 13);
  const size = end - dataAt;
  if (size < 0 || (size > 8 && !(fd && FD_LENGTHS.includes(size)))) return undefined;
  const id = extended ? uint32(bytes, start + 10) : uint16(bytes, start + 10);
  if (id > (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID)) return undefined;

  const data = remote || size === 0 ? NO_DATA : new Uint8Array(size);
  for (let i = 0; i < data.length; i++) data[i] = bytes[dataAt + i]!;
  const length = remote ? Math.min(bytes[dataAt - 1]!, 8) : size;
  const timestampMs = time.toEpochMs(uint64(bytes, start + 2) / 1000);
  return { id, extended, remote, fd, brs: fd && (flags & BRS) !== 0, error: false, length, data, timestampMs };
}
