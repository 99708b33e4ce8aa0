/** The data types of CiA 301. Pure data, shared with the editor. */
import { mustBe } from "../../core/values";

/** Integers beyond 2^53 are decimal strings, so that they survive JSON. Times are milliseconds. */
export type ObjectValue = number | string | boolean | Uint8Array;

export type DataKind = "boolean" | "signed" | "unsigned" | "real" | "text" | "unicode" | "bytes" | "time" | "duration";

export interface DataType {
  readonly name: string;
  /** The type's index in the object dictionary, as an EDS gives it. */
  readonly code: number;
  readonly kind: DataKind;
  /** Undefined where the length varies. */
  readonly bits?: number;
}

const ROWS: readonly (readonly [name: string, code: number, kind: DataKind, bits?: number])[] = [
  ["BOOLEAN", 0x01, "boolean", 1],
  ["UNSIGNED8", 0x05, "unsigned", 8],
  ["UNSIGNED16", 0x06, "unsigned", 16],
  ["UNSIGNED24", 0x16, "unsigned", 24],
  ["UNSIGNED32", 0x07, "unsigned", 32],
  ["UNSIGNED40", 0x18, "unsigned", 40],
  ["UNSIGNED48", 0x19, "unsigned", 48],
  ["UNSIGNED56", 0x1a, "unsigned", 56],
  ["UNSIGNED64", 0x1b, "unsigned", 64],
  ["INTEGER8", 0x02, "signed", 8],
  ["INTEGER16", 0x03, "signed", 16],
  ["INTEGER24", 0x10, "signed", 24],
  ["INTEGER32", 0x04, "signed", 32],
  ["INTEGER40", 0x12, "signed", 40],
  ["INTEGER48", 0x13, "signed", 48],
  ["INTEGER56", 0x14, "signed", 56],
  ["INTEGER64", 0x15, "signed", 64],
  ["REAL32", 0x08, "real", 32],
  ["REAL64", 0x11, "real", 64],
  ["VISIBLE_STRING", 0x09, "text"],
  ["UNICODE_STRING", 0x0b, "unicode"],
  ["OCTET_STRING", 0x0a, "bytes"],
  ["DOMAIN", 0x0f, "bytes"],
  ["TIME_OF_DAY", 0x0c, "time", 48],
  ["TIME_DIFFERENCE", 0x0d, "duration", 48],
];

export const DATA_TYPES: readonly DataType[] = ROWS.map(([name, code, kind, bits]) => ({ name, code, kind, bits }));

const BY_NAME = new Map(DATA_TYPES.map((type) => [type.name, type]));
const BY_CODE = new Map(DATA_TYPES.map((type) => [type.code, type]));

export function readDataType(name: unknown): DataType {
  const type = typeof name === "string" ? BY_NAME.get(name.trim().toUpperCase()) : undefined;
  if (!type) throw mustBe("The data type", "a CiA 301 name such as UNSIGNED16, INTEGER32 or VISIBLE_STRING", name);
  return type;
}

/** Uninterpreted bytes. */
export const DOMAIN = readDataType("DOMAIN");

/** A manufacturer's own type is taken as bytes. */
export function dataTypeOf(code: number): DataType {
  return BY_CODE.get(code) ?? DOMAIN;
}

export function byteLength(type: DataType): number | undefined {
  return type.bits === undefined ? undefined : Math.ceil(type.bits / 8);
}
