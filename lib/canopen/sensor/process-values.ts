/** The analogue inputs of CiA 404. Sub-index n of each object belongs to input n. */
import type { ObjectAddress } from "../dictionary/address";
import { type DataType, readDataType } from "../dictionary/data-types";
import { DEVICE_TYPE } from "../dictionary/standard-objects";
import type { RemoteDevice } from "../remote-device";
import { ABORT, abortCodeOf, isMissingObject } from "../sdo/aborts";
import { decodeUnit } from "./units";

export const SENSOR_PROFILE = 404;
export const SENSOR_TYPE = 0x6110;
export const PROCESS_VALUE_REAL = 0x6130;
export const PHYSICAL_UNIT = 0x6131;
export const DECIMAL_DIGITS = 0x6132;
export const INPUT_STATUS = 0x6150;
export const PROCESS_VALUE_INTEGER16 = 0x7130;
export const PROCESS_VALUE_INTEGER24 = 0x8130;
export const PROCESS_VALUE_INTEGER32 = 0x9130;
export const PRESSURE_TRANSDUCER = 90;

const U8 = readDataType("UNSIGNED8");
const U16 = readDataType("UNSIGNED16");
const U32 = readDataType("UNSIGNED32");

const INPUT_TYPES = new Map([
  [PROCESS_VALUE_REAL, readDataType("REAL32")],
  [PROCESS_VALUE_INTEGER16, readDataType("INTEGER16")],
  [PROCESS_VALUE_INTEGER24, readDataType("INTEGER24")],
  [PROCESS_VALUE_INTEGER32, readDataType("INTEGER32")],
  [INPUT_STATUS, U8],
]);

/** How devices say that they don't have an optional object. Any other abort may pass, and is not taken as a no. */
const OTHER_WORDS_FOR_MISSING: readonly unknown[] = [ABORT.unsupportedAccess, ABORT.writeOnly, ABORT.general];

export interface SensorValue {
  /** "pressure" on input 1, "pressure2" on input 2. */
  readonly name: string;
  readonly type: DataType;
  readonly decimals?: number;
  readonly unit?: string;
}

export function nameOnInput(name: string, input: number): string {
  return input === 1 ? name : `${name}${input}`;
}

/** Undefined if the device says that it doesn't have the object. */
export function ifPresent<T>(read: Promise<T>): Promise<T | undefined> {
  return read.catch((error: unknown) => {
    if (isMissingObject(error) || OTHER_WORDS_FOR_MISSING.includes(abortCodeOf(error))) return undefined;
    throw error;
  });
}

/** Whether a write to this object changes what `describeSensorObject` would find. */
export function describesProcessValues(index: number): boolean {
  return index === SENSOR_TYPE || index === PHYSICAL_UNIT || index === DECIMAL_DIGITS;
}

/**
 * Asks the device what a process value or input status means. Undefined for other objects, and on devices of other
 * profiles, where the same indexes mean other things.
 */
export async function describeSensorObject(
  device: RemoteDevice,
  { index, subIndex }: ObjectAddress,
  signal?: AbortSignal,
): Promise<SensorValue | undefined> {
  const type = INPUT_TYPES.get(index);
  if (!type || subIndex === 0) return undefined;
  const optional = (object: number, as: DataType, input = subIndex): Promise<number | undefined> =>
    ifPresent(device.readUnsigned({ index: object, subIndex: input, type: as }, signal));

  const deviceType = (await optional(DEVICE_TYPE, U32, 0)) ?? 0;
  if ((deviceType & 0xffff) !== SENSOR_PROFILE) return undefined;
  if (index === INPUT_STATUS) return { name: nameOnInput("status", subIndex), type };

  const unit = decodeUnit((await optional(PHYSICAL_UNIT, U32)) ?? 0);
  const quantity =
    unit?.quantity ?? ((await optional(SENSOR_TYPE, U16)) === PRESSURE_TRANSDUCER ? "pressure" : "value");
  const name = nameOnInput(quantity, subIndex);
  if (type.kind === "real") return { name, type, unit: unit?.symbol };
  const decimals = await optional(DECIMAL_DIGITS, U8);
  // Without its decimal digits an integer is only a count, and must not claim the unit.
  return decimals === undefined ? { name, type } : { name, type, decimals, unit: unit?.symbol };
}
