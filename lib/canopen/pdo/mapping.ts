/** What a PDO holds. Pure, and shared with the editor. */
import { show } from "../../core/text";
import { invalid, isBlank, isRecord, mustBe, readInteger, readText } from "../../core/values";
import type { ObjectAddress } from "../dictionary/address";
import { DOMAIN, type DataType, readDataType } from "../dictionary/data-types";

export const MAX_PDO_BITS = 64;

/** Fields follow each other from bit 0 of byte 0, least significant bit first. */
export interface PdoField {
  /** Undefined on a gap. */
  readonly name?: string;
  readonly type: DataType;
  readonly bits: number;
  /** The integer in the PDO is the value times 10 to this power. */
  readonly decimals?: number;
  readonly unit?: string;
  /** Undefined on a gap, and in a mapping from the dialog. */
  readonly object?: ObjectAddress;
}

export interface MappedObject extends ObjectAddress {
  readonly bits: number;
}

/** A mapping entry: index in the top 16 bits, then the sub-index, then the length in bits. */
export function decodeMappingEntry(entry: number): MappedObject {
  return { index: entry >>> 16, subIndex: (entry >>> 8) & 0xff, bits: entry & 0xff };
}

export function encodeMappingEntry({ index, subIndex, bits }: MappedObject): number {
  return index * 0x10000 + subIndex * 0x100 + bits;
}

/** The index of a data type maps no object; it leaves a gap. */
export function isGap({ index }: ObjectAddress): boolean {
  return index < 0x20;
}

export function totalBits(fields: readonly { readonly bits: number }[]): number {
  return fields.reduce((sum, field) => sum + field.bits, 0);
}

/** Integers may be cut short, a BOOLEAN may take up to a byte, and strings take whole bytes. */
export function fitsBits(type: DataType, bits: number): boolean {
  if (type.bits === undefined) return bits % 8 === 0;
  if (type.kind === "boolean") return bits <= 8;
  return type.kind === "signed" || type.kind === "unsigned" ? bits <= type.bits : bits === type.bits;
}

/** A mapping from the dialog: a list of `{name, dataType, bits}`. A row without a name is a gap. */
export function readMapping(rows: unknown): PdoField[] {
  if (!Array.isArray(rows)) throw mustBe("The mapping", "a list of {name, dataType, bits}", rows);
  const fields = Array.from(rows, (row: unknown, i) => readField(row, `Row ${i + 1} of the mapping`));
  const bits = totalBits(fields);
  if (bits > MAX_PDO_BITS) throw invalid(`The mapping has ${bits} bits, but a PDO holds ${MAX_PDO_BITS}`);
  const names = fields.flatMap((field) => field.name ?? []);
  const twice = names.find((name, i) => names.indexOf(name) !== i);
  if (twice !== undefined) throw invalid(`The mapping has two values called ${show(twice)}; rename one`);
  if (names.length === 0) throw invalid("The mapping has no value; give at least one row a name");
  return fields;
}

function readField(row: unknown, where: string): PdoField {
  if (!isRecord(row)) throw mustBe(where, "an object with name, dataType and bits", row);
  const name = isBlank(row.name) ? undefined : readText(row.name, `${where}: the name`);
  if (name === "__proto__") throw invalid(`${where} cannot be called __proto__; rename it`);
  const type = name === undefined && isBlank(row.dataType) ? DOMAIN : readDataType(row.dataType);
  const bits = readInteger(isBlank(row.bits) ? type.bits : row.bits, `${where}: the bit count`, 1, MAX_PDO_BITS);
  if (name !== undefined && !fitsBits(type, bits)) throw invalid(`${where}: ${type.name} cannot have ${bits} bits`);
  return { name, type, bits };
}
