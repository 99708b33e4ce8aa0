/** Bus errors as frames, in SocketCAN's layout (linux/can/error.h), so that every adapter reports them alike. */
import type { CanFrame } from "./frame";

/** [class bits of the id, index of the detail byte, its bits] */
const LAYOUT = {
  "arbitration-lost": [0x002, 0, 0],
  "receive-overflow": [0x004, 1, 0x01],
  "transmit-overflow": [0x004, 1, 0x02],
  "error-warning": [0x004, 1, 0x0c],
  "error-passive": [0x004, 1, 0x30],
  bit: [0x088, 2, 0x01],
  form: [0x088, 2, 0x02],
  stuff: [0x088, 2, 0x04],
  crc: [0x088, 3, 0x08],
  "no-acknowledge": [0x020, 0, 0],
  "bus-off": [0x040, 0, 0],
  "bus-error": [0x080, 0, 0],
} as const;

export type CanErrorKind = keyof typeof LAYOUT;

export function errorFrame(kinds: readonly CanErrorKind[], timestampMs: number): CanFrame {
  const data = new Uint8Array(8);
  let id = 0;
  for (const kind of kinds) {
    const [classBits, index, bits] = LAYOUT[kind];
    id |= classBits;
    data[index]! |= bits;
  }
  return { id, extended: false, remote: false, fd: false, brs: false, error: true, length: 8, data, timestampMs };
}

export function errorKinds(frame: CanFrame): CanErrorKind[] {
  return (Object.keys(LAYOUT) as CanErrorKind[]).filter((kind) => {
    const [classBits, index, bits] = LAYOUT[kind];
    return (frame.id & classBits) === classBits && (bits === 0 || ((frame.data[index] ?? 0) & bits) !== 0);
  });
}
