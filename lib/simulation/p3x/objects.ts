/**
 * The objects of the simulated P-3x. WIKA's manual names only some of them; the rest follow CiA 301 and CiA 404, and
 * the identity is made up but for the vendor-id.
 */
import { SDO_REQUEST_BASE, SDO_RESPONSE_BASE, SYNC_ID, defaultTpdoId } from "../../canopen/cob-id";
import { type ObjectValue, readDataType } from "../../canopen/dictionary/data-types";
import { type Access, ObjectDictionary, type ObjectEntry } from "../../canopen/dictionary/dictionary";
import { STANDARD_OBJECTS } from "../../canopen/dictionary/standard-objects";
import {
  DECIMAL_DIGITS,
  INPUT_STATUS,
  PHYSICAL_UNIT,
  PRESSURE_TRANSDUCER,
  PROCESS_VALUE_INTEGER32,
  PROCESS_VALUE_REAL,
  SENSOR_PROFILE,
  SENSOR_TYPE,
} from "../../canopen/sensor/process-values";

export const SPAN_START = 0x6148;
export const SPAN_END = 0x6149;
export const KILOPASCAL = 0x03220000;

const WIKA_VENDOR_ID = 0x47;
const HAS_ANALOGUE_INPUTS = 0x00020000;

function standard(index: number, values: Readonly<Record<number, ObjectValue>>): ObjectEntry[] {
  return Object.entries(values).map(([subIndex, defaultValue]) => ({
    ...STANDARD_OBJECTS.get(index, Number(subIndex))!,
    defaultValue,
  }));
}

/** An array with one element, for the one input. */
function input(index: number, name: string, type: string, access: Access, more: Partial<ObjectEntry>): ObjectEntry[] {
  const count = { name: "Highest sub-index supported", dataType: readDataType("UNSIGNED8").code, defaultValue: 1 };
  return [
    { index, subIndex: 0, parentName: name, access: "ro", ...count },
    { index, subIndex: 1, name, dataType: readDataType(type).code, access, ...more },
  ];
}

export function p3xDictionary(nodeId: number): ObjectDictionary {
  return new ObjectDictionary([
    ...standard(0x1000, [HAS_ANALOGUE_INPUTS | SENSOR_PROFILE]),
    ...standard(0x1001, [0]),
    ...standard(0x1005, [SYNC_ID]),
    ...standard(0x1008, ["P-3x (simulated)"]),
    ...standard(0x1009, ["1.0"]),
    ...standard(0x100a, ["1.0"]),
    ...standard(0x1017, [0]),
    ...standard(0x1018, [4, WIKA_VENDOR_ID, 0x30, 0x00010000, 1000 + nodeId]),
    ...standard(0x1200, [2, SDO_REQUEST_BASE + nodeId, SDO_RESPONSE_BASE + nodeId]),
    ...standard(0x1800, { 0: 5, 1: defaultTpdoId(1, nodeId)!, 2: 1, 5: 0 }),
    ...standard(0x1a00, [1, 0x91300120, 0, 0]),
    ...input(SENSOR_TYPE, "AI sensor type", "UNSIGNED16", "ro", { defaultValue: PRESSURE_TRANSDUCER }),
    ...input(PROCESS_VALUE_REAL, "AI input PV (float)", "REAL32", "ro", { pdoMappable: true }),
    ...input(PHYSICAL_UNIT, "AI physical unit PV", "UNSIGNED32", "rw", { defaultValue: KILOPASCAL }),
    ...input(DECIMAL_DIGITS, "AI decimal digits PV", "UNSIGNED8", "rw", { defaultValue: 3, highLimit: 9 }),
    ...input(SPAN_START, "AI span start", "REAL32", "ro", {}),
    ...input(SPAN_END, "AI span end", "REAL32", "ro", {}),
    ...input(INPUT_STATUS, "AI status", "UNSIGNED8", "ro", { pdoMappable: true }),
    ...input(PROCESS_VALUE_INTEGER32, "AI input PV (integer)", "INTEGER32", "ro", { pdoMappable: true }),
  ]);
}
