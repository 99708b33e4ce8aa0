/** Upper-case hex without a prefix. */
export function hex(value: number, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}

const HEX_PAIRS = Array.from({ length: 256 }, (_, byte) => hex(byte, 2));

export function hexBytes(bytes: Iterable<number>, separator = ""): string {
  return Array.from(bytes, (byte) => HEX_PAIRS[byte]).join(separator);
}

/** `digits` must be an even number of hex digits. */
export function bytesFromHex(digits: string): Uint8Array {
  return Uint8Array.from(digits.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}

/** A Buffer or a Uint8Array. One from a Function node has that sandbox's own class, which `instanceof` misses. */
export function isByteArray(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

/** A short, safe rendering of any value for an error message. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}...` : value);
  if (value === undefined) return "nothing";
  if (Array.isArray(value)) return "an array";
  if (isByteArray(value)) return "a buffer";
  if (typeof value === "bigint") return BigInt.asIntN(128, value) === value ? String(value) : "a huge number";
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  return value === null ? "null" : typeof value === "object" ? "an object" : `a ${typeof value}`;
}

/** "a, b or c" */
export function either(items: readonly (string | number)[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} or ${items.at(-1)}`;
}

export function showBitrate(bitrate: number): string {
  return bitrate >= 1e6 ? `${bitrate / 1e6} Mbit/s` : `${bitrate / 1e3} kbit/s`;
}
