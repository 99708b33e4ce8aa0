/** Where a value lies in a frame, worked out once so that both byte orders are read and written alike. */
import type { Signal } from "./model";

export interface BitField {
  readonly bitLength: number;
  /** The byte that holds the lowest bit, and that bit's place in it. */
  readonly lowByte: number;
  readonly shift: number;
  /** From a byte to the next more significant one. */
  readonly step: 1 | -1;
  readonly byteCount: number;
  /** The shortest frame that holds the field. */
  readonly frameLength: number;
}

export function bitField(place: Pick<Signal, "startBit" | "bitLength" | "byteOrder">): BitField {
  const { startBit, bitLength } = place;
  const little = place.byteOrder === "little";
  // A big-endian field is contiguous if each byte's bits are counted from the top, which XOR 7 does.
  const lowBit = little ? startBit : ((startBit ^ 7) + bitLength - 1) ^ 7;
  const lowByte = lowBit >> 3;
  const shift = lowBit & 7;
  const byteCount = (shift + bitLength + 7) >> 3;
  const frameLength = lowByte + (little ? byteCount : 1);
  return { bitLength, lowByte, shift, step: little ? 1 : -1, byteCount, frameLength };
}

/** For fields of up to 53 bits. */
export function readBits(field: BitField, data: ArrayLike<number>): number {
  const { bitLength, lowByte, shift, step, byteCount } = field;
  if (byteCount <= 4) {
    let word = data[lowByte]!;
    for (let i = 1; i < byteCount; i++) word |= data[lowByte + i * step]! << (8 * i);
    return (word << (32 - shift - bitLength)) >>> (32 - bitLength);
  }
  const top = byteCount - 1;
  let value = data[lowByte + top * step]! & (0xff >> (8 * byteCount - shift - bitLength));
  for (let i = top - 1; i > 0; i--) value = value * 256 + data[lowByte + i * step]!;
  return value * (256 >> shift) + (data[lowByte]! >> shift);
}

export function readWideBits(field: BitField, data: ArrayLike<number>): bigint {
  let value = 0n;
  for (let i = field.byteCount - 1; i >= 0; i--) value = (value << 8n) | BigInt(data[field.lowByte + i * field.step]!);
  return BigInt.asUintN(field.bitLength, value >> BigInt(field.shift));
}

/** A negative value is written in two's complement. */
export function writeBits(field: BitField, data: Uint8Array, value: bigint): void {
  let mask = BigInt.asUintN(field.bitLength, -1n) << BigInt(field.shift);
  let bits = (value << BigInt(field.shift)) & mask;
  for (let i = 0; i < field.byteCount; i++, mask >>= 8n, bits >>= 8n) {
    const index = field.lowByte + i * field.step;
    data[index] = (data[index]! & ~Number(mask & 0xffn)) | Number(bits & 0xffn);
  }
}
