/** The message ids, the error codes, and the packet around every message: `02 id length(2) data sum 03`. */
import { CanlinError } from "../../core/errors";
import { codeText } from "../shared/code-text";
import type { PacketFormat } from "../shared/packet-decoder";

export const Id = {
  BOOT_UP: 0x01,
  READ_SN: 0x11,
  READ_HW_INFO: 0x12,
  READ_SW_INFO: 0x13,
  ETH_RESET_CONFIGURATION: 0x14,
  ETH_READ_CONFIGURATION: 0x15,
  ETH_WRITE_CONFIGURATION: 0x16,
  ETH_READ_IP_ADDRESS: 0x17,
  ETH_WRITE_IP_ADDRESS: 0x18,
  ETH_READ_PORT: 0x19,
  ETH_WRITE_PORT: 0x1a,
  ETH_READ_MAC_ADDRESS: 0x1b,
  ETH_READ_DEFAULT_GW: 0x1c,
  ETH_WRITE_DEFAULT_GW: 0x1d,
  ETH_DHCP: 0x1e,
  LIN_WRITE_CONFIGURATION: 0x20,
  LIN_READ_CONFIGURATION: 0x21,
  LIN_SAVE_CONFIGURATION: 0x22,
  LIN_LOAD_CONFIGURATION: 0x23,
  LIN_DEFAULT_CONFIGURATION: 0x24,
  LIN_START: 0x30,
  LIN_STOP: 0x31,
  LIN_ECHO_CONF: 0x32,
  LIN_ERROR: 0x33,
  LIN_MASTER_RESPONSE_TX: 0x40,
  LIN_MASTER_REQUEST_TX: 0x41,
  LIN_MASTER_REQUEST_RX: 0x42,
  LIN_DIAG_TIMING: 0x45,
  LIN_DIAG_REQUEST: 0x46,
  LIN_DIAG_RESPONSE: 0x47,
  LIN_SLAVE_RESPONSE_CONFIG: 0x50,
  LIN_SLAVE_RESPONSE_TX: 0x51,
  LIN_SLAVE_RESPONSE_RX: 0x52,
  LIN_EVENT: 0x53,
  CAN_WRITE_CONFIGURATION: 0x60,
  CAN_WRITE_CONFIG_TIM: 0x61,
  CAN_READ_CONFIGURATION: 0x62,
  CAN_SAVE_CONFIGURATION: 0x63,
  CAN_LOAD_CONFIGURATION: 0x64,
  CAN_DEFAULT_CONFIGURATION: 0x65,
  CAN_ECHO_CONF: 0x66,
  CAN_START_CHANNEL: 0x67,
  CAN_STOP_CHANNEL: 0x68,
  CAN_GET_TIMESTAMP: 0x69,
  CAN_TRANSMIT_FRAME: 0x6a,
  CAN_RECEIVED_FRAME: 0x6b,
  CAN_ERROR_FRAME: 0x6c,
  CAN_DIAG_RX_CONFIG: 0x70,
  CAN_DIAG_TX_CONFIG: 0x71,
  CAN_DIAG_CHANGE_RX_STATE: 0x72,
  CAN_DIAG_REQUEST: 0x73,
  CAN_DIAG_RESPONSE: 0x74,
  CAN_DIAG_TIMEOUT: 0x75,
  IO_WRITE: 0xe0,
  IO_READ: 0xe1,
  RESTART: 0xfd,
  RESTART_BOOT: 0xfe,
  GENERAL_ERROR: 0xff,
} as const;

export const Refusal = {
  END_BYTE: 0xa0,
  CHECKSUM: 0xa1,
  UNKNOWN_ID: 0xa2,
  LENGTH: 0xa3,
  LIN_BUFFER_FULL: 0xb3,
  CONFIGURATION: 0xf0,
  RUNNING: 0xf1,
  CHANNEL: 0xf2,
  NOT_RUNNING: 0xf3,
  FIFO_FULL: 0xf4,
} as const;

const REASONS: Readonly<Record<number, string>> = {
  [Refusal.END_BYTE]: "the message arrived with a wrong end byte; check the cable",
  [Refusal.CHECKSUM]: "the message arrived with a wrong checksum; check the cable",
  [Refusal.UNKNOWN_ID]: "its firmware does not know the message; update the firmware",
  [Refusal.LENGTH]: "its firmware expects another length; check the data, or update the firmware",
  [Refusal.LIN_BUFFER_FULL]: "its LIN buffer is full; send more slowly, or use fewer ids",
  [Refusal.CONFIGURATION]: "the values do not suit the channel's configuration; check its mode and bit timing",
  [Refusal.RUNNING]: "the channel is running; stop it first",
  [Refusal.CHANNEL]: "it has no such channel; use 0 or 1",
  [Refusal.NOT_RUNNING]: "the channel is not running; start it first",
  [Refusal.FIFO_FULL]:
    "its transmit queue is full; check the bit rate, the wiring and that another device is on the bus",
};

const NAMES = new Map<number, string>(Object.entries(Id).map(([name, id]) => [id, name]));

export function messageName(id: number): string {
  return `${NAMES.get(id) ?? "message"} (${codeText(id)})`;
}

export function refusalError(errorCode: number, messageId: number, channel?: number): CanlinError {
  const reason = REASONS[errorCode] ?? "the error is not in its manual";
  return new CanlinError(
    errorCode === Refusal.UNKNOWN_ID ? "UNSUPPORTED" : "REFUSED",
    `The MACH-ETH refused ${messageName(messageId)} with error ${codeText(errorCode)}: ${reason}`,
    { errorCode, messageId, ...(channel !== undefined && { channel }) },
  );
}

export function isRefusal(error: unknown, ...codes: number[]): boolean {
  return error instanceof CanlinError && codes.includes(error.cause.errorCode as number);
}

/** For `catch`: lets these error codes pass. */
export function tolerate(...codes: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!isRefusal(error, ...codes)) throw error;
    return undefined;
  };
}

/** For `catch`, after a message that the driver can do without. */
export const ifUnknown = tolerate(Refusal.UNKNOWN_ID);

const START = 0x02;
export const END = 0x03;
export const HEADER_BYTES = 4;
export const TRAILER_BYTES = 2;
/** An extended CAN FD frame with its timestamp. */
const MAX_DATA_BYTES = 79;
/** 400 bytes, and the three before them in case the manual's limit does not count those. */
const MAX_DIAGNOSTIC_BYTES = 403;

export function uint16(bytes: Uint8Array, at: number): number {
  return bytes[at]! | (bytes[at + 1]! << 8);
}

export function uint32(bytes: Uint8Array, at: number): number {
  return uint16(bytes, at) + uint16(bytes, at + 2) * 0x10000;
}

/** Exact up to 2^53, which in microseconds is 285 years. */
export function uint64(bytes: Uint8Array, at: number): number {
  return uint32(bytes, at) + uint32(bytes, at + 4) * 2 ** 32;
}

export function littleEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, i) => Math.floor(value / 256 ** i) % 256);
}

function sum(bytes: Uint8Array, start: number, end: number): number {
  let total = 0;
  for (let i = start; i < end; i++) total += bytes[i]!;
  return total & 0xff;
}

export const PACKET: PacketFormat = {
  startByte: START,
  headerLength: HEADER_BYTES,
  sizeOf(bytes, start) {
    const id = bytes[start + 1];
    const length = uint16(bytes, start + 2);
    const limit = id === Id.CAN_DIAG_REQUEST || id === Id.CAN_DIAG_RESPONSE ? MAX_DIAGNOSTIC_BYTES : MAX_DATA_BYTES;
    return length > limit ? 0 : HEADER_BYTES + length + TRAILER_BYTES;
  },
  isIntact: (bytes, start, end) => bytes[end - 1] === END && bytes[end - 2] === sum(bytes, start + 1, end - 2),
};

export function encodePacket(id: number, data: ArrayLike<number>): Uint8Array {
  const end = HEADER_BYTES + data.length;
  const packet = new Uint8Array(end + TRAILER_BYTES);
  packet[0] = START;
  packet[1] = id;
  packet[2] = data.length & 0xff;
  packet[3] = data.length >> 8;
  packet.set(data, HEADER_BYTES);
  packet[end] = sum(packet, 1, end);
  packet[end + 1] = END;
  return packet;
}

/** The echo register of CAN and LIN alike. */
export function echoBits({ txEcho, rxEcho }: { readonly txEcho: boolean; readonly rxEcho: boolean }): number {
  return (txEcho ? 0x02 : 0) | (rxEcho ? 0x01 : 0);
}
