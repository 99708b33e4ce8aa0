import { CanlinError } from "../../core/errors";
import { hex } from "../../core/text";

export const ABORT = {
  toggle: 0x05030000,
  timeout: 0x05040000,
  unknownCommand: 0x05040001,
  blockSize: 0x05040002,
  sequence: 0x05040003,
  crc: 0x05040004,
  outOfMemory: 0x05040005,
  unsupportedAccess: 0x06010000,
  writeOnly: 0x06010001,
  readOnly: 0x06010002,
  noObject: 0x06020000,
  notMappable: 0x06040041,
  pdoTooLong: 0x06040042,
  wrongLength: 0x06070010,
  noSubIndex: 0x06090011,
  invalidValue: 0x06090030,
  tooHigh: 0x06090031,
  tooLow: 0x06090032,
  general: 0x08000000,
} as const;

const TEXTS = new Map<number, string>([
  [ABORT.toggle, "the toggle bit did not alternate"],
  [ABORT.timeout, "the transfer timed out"],
  [ABORT.unknownCommand, "the command is not valid or unknown"],
  [ABORT.blockSize, "the block size is not valid"],
  [ABORT.sequence, "the sequence number is not valid"],
  [ABORT.crc, "the CRC is wrong"],
  [ABORT.outOfMemory, "there is not enough memory"],
  [ABORT.unsupportedAccess, "the object does not support this access"],
  [ABORT.writeOnly, "the object is write-only"],
  [ABORT.readOnly, "the object is read-only"],
  [ABORT.noObject, "the object does not exist"],
  [ABORT.notMappable, "the object cannot be mapped to a PDO"],
  [ABORT.pdoTooLong, "the mapped objects would not fit the PDO"],
  [0x06040043, "the parameter conflicts with another one"],
  [0x06040047, "the device has an internal incompatibility"],
  [0x06060000, "a hardware error prevented the access"],
  [ABORT.wrongLength, "the length does not match the object's data type"],
  [0x06070012, "the data is too long for the object's data type"],
  [0x06070013, "the data is too short for the object's data type"],
  [ABORT.noSubIndex, "the sub-index does not exist"],
  [ABORT.invalidValue, "the value is not allowed"],
  [ABORT.tooHigh, "the value is too high"],
  [ABORT.tooLow, "the value is too low"],
  [0x06090036, "the maximum is less than the minimum"],
  [0x060a0023, "no SDO connection is available"],
  [ABORT.general, "a general error occurred"],
  [0x08000020, "the data cannot be passed to the application or stored"],
  [0x08000021, "the data cannot be passed on or stored while the device is under local control"],
  [0x08000022, "the data cannot be passed on or stored in the device's present state"],
  [0x08000023, "the device has no object dictionary"],
  [0x08000024, "no data is available"],
]);

/** "the object is read-only (0x06010002)" */
export function abortText(abortCode: number): string {
  return `${TEXTS.get(abortCode) ?? "the reason is not a standard one; see the device's manual"} (0x${hex(abortCode, 8)})`;
}

/** Thrown by a transfer or by a local device's hook, to end the transfer with this code. */
export function sdoAbort(abortCode: number): CanlinError {
  return new CanlinError("SDO_ABORT", abortText(abortCode), { abortCode });
}

export function abortCodeOf(error: unknown): number | undefined {
  return error instanceof CanlinError && error.code === "SDO_ABORT" ? (error.cause.abortCode as number) : undefined;
}

export function isMissingObject(error: unknown): boolean {
  const abortCode = abortCodeOf(error);
  return abortCode === ABORT.noObject || abortCode === ABORT.noSubIndex;
}
