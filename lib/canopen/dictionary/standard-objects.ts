/** The communication objects that CiA 301 defines for every device, so that they need no EDS. */
import { readDataType } from "./data-types";
import { type Access, ObjectDictionary, type ObjectEntry } from "./dictionary";

export const DEVICE_TYPE = 0x1000;
export const SYNC_COB_ID = 0x1005;
export const PRODUCER_HEARTBEAT_TIME = 0x1017;
export const RPDO_COMMUNICATION = 0x1400;
export const RPDO_MAPPING = 0x1600;
export const TPDO_COMMUNICATION = 0x1800;
export const TPDO_MAPPING = 0x1a00;
export const MAX_PDO = 512;
export const MAX_MAPPED_OBJECTS = 64;

/** Sub-indexes of a PDO's communication parameter. */
export const PDO_COB_ID = 1;
export const PDO_TRANSMISSION_TYPE = 2;
export const PDO_INHIBIT_TIME = 3;
export const PDO_EVENT_TIMER = 5;

type Member = readonly [subIndex: number, name: string, type: string, access: Access];

const U8 = "UNSIGNED8";
const U16 = "UNSIGNED16";
const U32 = "UNSIGNED32";
const HIGHEST: Member = [0, "Highest sub-index supported", U8, "ro"];

function variable(index: number, name: string, type: string, access: Access): ObjectEntry {
  return { index, subIndex: 0, name, dataType: readDataType(type).code, access };
}

function record(index: number, parentName: string, members: readonly Member[]): ObjectEntry[] {
  return members.map(([subIndex, ...rest]) => ({ ...variable(index, ...rest), subIndex, parentName }));
}

function numbered(count: number, name: string, type: string, access: Access): Member[] {
  return Array.from({ length: count }, (_, i) => [i + 1, `${name} ${i + 1}`, type, access]);
}

function storageCommands(verb: string, noun: string): Member[] {
  const groups = ["all", "communication", "application"];
  return [
    HIGHEST,
    ...groups.map((group, i): Member => [i + 1, `${verb} ${group} ${noun}`, U32, "rw"]),
    ...numbered(127, `${verb} manufacturer ${noun}`, U32, "rw").slice(groups.length),
  ];
}

const GENERAL: readonly ObjectEntry[] = [
  variable(DEVICE_TYPE, "Device type", U32, "ro"),
  variable(0x1001, "Error register", U8, "ro"),
  variable(0x1002, "Manufacturer status register", U32, "ro"),
  ...record(0x1003, "Pre-defined error field", [
    [0, "Number of errors", U8, "rw"],
    ...numbered(254, "Standard error field", U32, "ro"),
  ]),
  variable(SYNC_COB_ID, "COB-ID SYNC", U32, "rw"),
  variable(0x1006, "Communication cycle period", U32, "rw"),
  variable(0x1007, "Synchronous window length", U32, "rw"),
  variable(0x1008, "Manufacturer device name", "VISIBLE_STRING", "const"),
  variable(0x1009, "Manufacturer hardware version", "VISIBLE_STRING", "const"),
  variable(0x100a, "Manufacturer software version", "VISIBLE_STRING", "const"),
  variable(0x100c, "Guard time", U16, "rw"),
  variable(0x100d, "Life time factor", U8, "rw"),
  ...record(0x1010, "Store parameters", storageCommands("Save", "parameters")),
  ...record(0x1011, "Restore default parameters", storageCommands("Restore", "default parameters")),
  variable(0x1012, "COB-ID time stamp", U32, "rw"),
  variable(0x1013, "High resolution time stamp", U32, "rw"),
  variable(0x1014, "COB-ID EMCY", U32, "rw"),
  variable(0x1015, "Inhibit time EMCY", U16, "rw"),
  ...record(0x1016, "Consumer heartbeat time", [HIGHEST, ...numbered(127, "Consumer heartbeat time", U32, "rw")]),
  variable(PRODUCER_HEARTBEAT_TIME, "Producer heartbeat time", U16, "rw"),
  ...record(0x1018, "Identity object", [
    HIGHEST,
    [1, "Vendor-ID", U32, "ro"],
    [2, "Product code", U32, "ro"],
    [3, "Revision number", U32, "ro"],
    [4, "Serial number", U32, "ro"],
  ]),
  variable(0x1019, "Synchronous counter overflow value", U8, "rw"),
  ...record(0x1020, "Verify configuration", [
    HIGHEST,
    [1, "Configuration date", U32, "rw"],
    [2, "Configuration time", U32, "rw"],
  ]),
  variable(0x1021, "Store EDS", "DOMAIN", "ro"),
  variable(0x1022, "Store format", U8, "ro"),
  ...record(0x1023, "OS command", [
    HIGHEST,
    [1, "OS command", "OCTET_STRING", "rw"],
    [2, "OS status", U8, "ro"],
    [3, "OS reply", "OCTET_STRING", "ro"],
  ]),
  variable(0x1024, "OS command mode", U8, "wo"),
  ...record(0x1025, "OS debugger interface", [
    HIGHEST,
    [1, "Debugger command", "OCTET_STRING", "rw"],
    [2, "Debugger status", U8, "ro"],
    [3, "Debugger reply", "OCTET_STRING", "ro"],
  ]),
  ...record(0x1026, "OS prompt", [HIGHEST, [1, "StdIn", U8, "wo"], [2, "StdOut", U8, "ro"], [3, "StdErr", U8, "ro"]]),
  ...record(0x1027, "Module list", [
    [0, "Number of connected modules", U8, "ro"],
    ...numbered(254, "Module", U16, "ro"),
  ]),
  ...record(0x1028, "Emergency consumer", [HIGHEST, ...numbered(127, "Emergency consumer", U32, "rw")]),
  ...record(0x1029, "Error behavior", [
    HIGHEST,
    [1, "Communication error", U8, "rw"],
    ...numbered(254, "Error class", U8, "rw").slice(1),
  ]),
  ...record(0x1200, "SDO server parameter", [
    HIGHEST,
    [1, "COB-ID client to server", U32, "ro"],
    [2, "COB-ID server to client", U32, "ro"],
  ]),
];

const COMMUNICATION_MEMBERS: readonly Member[] = [
  HIGHEST,
  [PDO_COB_ID, "COB-ID", U32, "rw"],
  [PDO_TRANSMISSION_TYPE, "Transmission type", U8, "rw"],
  [PDO_INHIBIT_TIME, "Inhibit time", U16, "rw"],
  [PDO_EVENT_TIMER, "Event timer", U16, "rw"],
  [6, "SYNC start value", U8, "rw"],
];
const MAPPING_MEMBERS: readonly Member[] = [
  [0, "Number of mapped objects", U8, "rw"],
  ...numbered(MAX_MAPPED_OBJECTS, "Mapped object", U32, "rw"),
];

/** By first index; each kind has MAX_PDO objects. */
const PDO_OBJECTS = new Map<number, readonly [direction: string, role: string, members: readonly Member[]]>([
  [RPDO_COMMUNICATION, ["RPDO", "communication", COMMUNICATION_MEMBERS]],
  [RPDO_MAPPING, ["RPDO", "mapping", MAPPING_MEMBERS]],
  [TPDO_COMMUNICATION, ["TPDO", "communication", COMMUNICATION_MEMBERS]],
  [TPDO_MAPPING, ["TPDO", "mapping", MAPPING_MEMBERS]],
]);

export function pdoObject(index: number): ObjectEntry[] {
  const offset = index % MAX_PDO;
  const kind = PDO_OBJECTS.get(index - offset);
  return kind ? record(index, `${kind[0]}${offset + 1} ${kind[1]} parameter`, kind[2]) : [];
}

/** The further SDO servers from 1201, and the SDO clients from 1280. */
function sdoObject(index: number): ObjectEntry[] {
  if (index <= 0x1200 || index > 0x12ff) return [];
  const [role, peer] = index < 0x1280 ? ["server", "client"] : ["client", "server"];
  return record(index, `SDO ${role} parameter ${(index % 0x80) + 1}`, [
    HIGHEST,
    [1, "COB-ID client to server", U32, "rw"],
    [2, "COB-ID server to client", U32, "rw"],
    [3, `Node-ID of the SDO ${peer}`, U8, "rw"],
  ]);
}

/** The lists of multiplexed PDOs. */
function mpdoObject(index: number): ObjectEntry[] {
  if (index < 0x1fa0 || index > 0x1fff) return [];
  return index < 0x1fd0
    ? record(index, "Object scanner list", [HIGHEST, ...numbered(254, "Scan", U32, "rw")])
    : record(index, "Object dispatching list", [HIGHEST, ...numbered(254, "Dispatch", "UNSIGNED64", "rw")]);
}

/** Lists the first four PDOs of each direction. The 70,000 entries of the others are made when they are asked for. */
class StandardObjects extends ObjectDictionary {
  constructor() {
    const pdoIndexes = [...PDO_OBJECTS.keys()].flatMap((first) => [first, first + 1, first + 2, first + 3]);
    super([...GENERAL, ...pdoIndexes.flatMap(pdoObject)]);
  }

  override get(index: number, subIndex = 0): ObjectEntry | undefined {
    return (
      super.get(index, subIndex) ??
      [...pdoObject(index), ...sdoObject(index), ...mpdoObject(index)].find((entry) => entry.subIndex === subIndex)
    );
  }
}

export const STANDARD_OBJECTS: ObjectDictionary = new StandardObjects();
