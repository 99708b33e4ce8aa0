import { show } from "../../core/text";
import { invalid, mustBe } from "../../core/values";
import { decodeValue, encodeValue } from "../dictionary/codec";
import { type ObjectValue, byteLength } from "../dictionary/data-types";
import { type PdoField, totalBits } from "./mapping";

export interface PdoValue {
  readonly name: string;
  readonly value: ObjectValue;
  readonly unit?: string;
}

/** The values that `data` holds in full. A short frame gives fewer, never invented zeros. */
export function decodePdo(fields: readonly PdoField[], data: Uint8Array): PdoValue[] {
  const values: PdoValue[] = [];
  let offset = 0;
  for (const field of fields) {
    const { name, type, bits, decimals, unit } = field;
    if (offset + bits > data.length * 8) break;
    if (name !== undefined) {
      const raw = decodeValue(type, extract(data, offset, field));
      values.push({ name, value: decimals && typeof raw === "number" ? raw / 10 ** decimals : raw, unit });
    }
    offset += bits;
  }
  return values;
}

/** The bytes of each value, for `packPdo`. An unknown name is refused. */
export function encodeNamed(
  fields: readonly PdoField[],
  values: Readonly<Record<string, unknown>>,
): Map<string, Uint8Array> {
  const parts = new Map<string, Uint8Array>();
  for (const [name, value] of Object.entries(values)) {
    const field = fields.find((candidate) => candidate.name === name);
    if (!field) {
      const names = fields.flatMap((known) => (known.name === undefined ? [] : show(known.name)));
      throw invalid(`The PDO has no value called ${show(name)}; it has ${names.join(", ")}`);
    }
    parts.set(name, encodeField(field, value, `The value of ${show(name)}`));
  }
  return parts;
}

/** Refuses a value that the field's bits cannot hold. Only text may be shorter; it is padded with zeros. */
export function encodeField({ type, bits }: PdoField, value: unknown, what: string): Uint8Array {
  const data = encodeValue(type, value, what);
  if (type.bits === undefined) {
    const exact = type.kind === "bytes";
    if (exact ? data.length === bits / 8 : data.length <= bits / 8) return data;
    throw mustBe(what, `${exact ? "" : "at most "}${bits / 8} bytes long`, value);
  }
  if (bits >= type.bits) return data;
  const span = 1n << BigInt(bits);
  const min = type.kind === "signed" ? -span / 2n : 0n;
  const integer = BigInt(decodeValue(type, data) as number | string);
  if (integer >= min && integer < min + span) return data;
  throw mustBe(what, `a whole number from ${min} to ${min + span - 1n} (${bits} bits)`, value);
}

/** Joins the low `bits` of each part. Unused bits of the last byte are 0. */
export function packPdo(parts: readonly { readonly data: Uint8Array; readonly bits: number }[]): Uint8Array {
  const packed = new Uint8Array(Math.ceil(totalBits(parts) / 8));
  let offset = 0;
  for (const { data, bits } of parts) {
    for (let bit = 0; bit < bits; bit++, offset++) packed[offset >> 3]! |= bitAt(data, bit) << (offset & 7);
  }
  return packed;
}

/** A field's bits, widened to its type's length: with its sign if it has one, else with zeros. */
export function extract(data: Uint8Array, offset: number, { type, bits }: PdoField): Uint8Array {
  const bytes = new Uint8Array(byteLength(type) ?? bits / 8);
  if (offset % 8 === 0 && bits === bytes.length * 8) {
    for (let i = 0; i < bytes.length; i++) bytes[i] = data[offset / 8 + i]!;
    return bytes;
  }
  const fill = type.kind === "signed" ? bitAt(data, offset + bits - 1) : 0;
  for (let bit = 0; bit < bytes.length * 8; bit++) {
    bytes[bit >> 3]! |= (bit < bits ? bitAt(data, offset + bit) : fill) << (bit & 7);
  }
  return bytes;
}

function bitAt(data: Uint8Array, bit: number): number {
  return ((data[bit >> 3] ?? 0) >> (bit & 7)) & 1;
}
