/**
 * The objects of the simulated P-3x. WIKA's manual names only some of them; the rest follow CiA 301 and CiA 404, and
 * the identity is made up but for the vendor-id.
 */
import { SDO_REQUEST_BASE, SDO_RESPONSE_BASE, SYNC_ID } from "../../canopen/cob-id";
import { predefinedId } from "../../canopen/pdo/parameters";
import { type ObjectValue, readDataType } from "../../canopen/dictionary/data-types";
import { type Access, ObjectDictionary, type ObjectEntry } from "../../canopen/dictionary/dictionary";
import { STANDARD_OBJECTS } from "../../canopen/dictionary/standard-objects";
import { EMCY_BASE } from "../../canopen/emcy/frame";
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
export const SPAN_START_INTEGER32 = 0x9148;
export const SPAN_END_INTEGER32 = 0x9149;
export const OFFSET = 0x6124;
export const AUTOZERO = 0x6125;
export const KILOPASCAL = 0x03220000;

/** -1 to 2.5 bar, the range of the manual's calibration example. */
export const SPAN_START_KPA = -100;
export const SPAN_END_KPA = 250;

/** The calibration points: what was measured (the field value), and what is shown for it (the process value). */
export const POINTS = [
  { field: 0x6120, fieldInteger32: 0x9120, process: 0x6121, factoryKpa: SPAN_START_KPA },
  { field: 0x6122, fieldInteger32: 0x9122, process: 0x6123, factoryKpa: SPAN_END_KPA },
] as const;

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
    ...standard(0x100c, [0]),
    ...standard(0x100d, [0]),
    ...standard(0x1010, [3, 1, 1, 1]),
    ...standard(0x1011, [3, 1, 1, 1]),
    ...standard(0x1014, [EMCY_BASE + nodeId]),
    ...standard(0x1016, [1, 0]),
    ...standard(0x1017, [0]),
    ...standard(0x1018, [4, WIKA_VENDOR_ID, 0x30, 0x00010000, 1000 + nodeId]),
    ...standard(0x1200, [2, SDO_REQUEST_BASE + nodeId, SDO_RESPONSE_BASE + nodeId]),
    ...standard(0x1800, { 0: 5, 1: predefinedId("transmit", 1, nodeId)!.id, 2: 1, 5: 0 }),
    ...standard(0x1a00, [1, 0x91300120, 0, 0]),
    ...input(SENSOR_TYPE, "AI sensor type", "UNSIGNED16", "ro", { defaultValue: PRESSURE_TRANSDUCER }),
    ...POINTS.flatMap(({ field, fieldInteger32, process, factoryKpa: defaultValue }, i) => [
      ...input(field, `AI input scaling ${i + 1} FV (float)`, "REAL32", "rw", { defaultValue }),
      ...input(process, `AI input scaling ${i + 1} PV`, "REAL32", "rw", { defaultValue }),
      ...input(fieldInteger32, `AI input scaling ${i + 1} FV (integer)`, "INTEGER32", "ro", {}),
    ]),
    ...input(OFFSET, "AI input offset", "REAL32", "rw", { defaultValue: 0 }),
    ...input(AUTOZERO, "AI autozero", "UNSIGNED32", "wo", {}),
    ...input(PROCESS_VALUE_REAL, "AI input PV (float)", "REAL32", "ro", { pdoMappable: true }),
    ...input(PHYSICAL_UNIT, "AI physical unit PV", "UNSIGNED32", "rw", { defaultValue: KILOPASCAL }),
    ...input(DECIMAL_DIGITS, "AI decimal digits PV", "UNSIGNED8", "rw", { defaultValue: 3, highLimit: 9 }),
    ...input(SPAN_START, "AI span start", "REAL32", "ro", {}),
    ...input(SPAN_END, "AI span end", "REAL32", "ro", {}),
    ...input(INPUT_STATUS, "AI status", "UNSIGNED8", "ro", { pdoMappable: true }),
    ...input(PROCESS_VALUE_INTEGER32, "AI input PV (integer)", "INTEGER32", "ro", { pdoMappable: true }),
    ...input(SPAN_START_INTEGER32, "AI span start (integer)", "INTEGER32", "ro", {}),
    ...input(SPAN_END_INTEGER32, "AI span end (integer)", "INTEGER32", "ro", {}),
  ]);
}
