import { decodeValue } from "../dictionary/codec";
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
function extract(data: Uint8Array, offset: number, { type, bits }: PdoField): Uint8Array {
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
