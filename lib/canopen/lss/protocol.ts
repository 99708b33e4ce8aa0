/** Layer setting services, CiA 305: 8 bytes, a command specifier and little-endian arguments. Shared with the editor. */
import type { CanFrame } from "../../core/frame";
import { hex } from "../../core/text";
import { serviceFrame } from "../cob-id";

export const LSS_REQUEST_ID = 0x7e5;
export const LSS_RESPONSE_ID = 0x7e4;

export const MAX_IDENTITY_VALUE = 0xffffffff;

export const SWITCH_GLOBAL = 0x04;
export const CONFIGURE_NODE_ID = 0x11;
export const CONFIGURE_BIT_TIMING = 0x13;
export const ACTIVATE_BIT_TIMING = 0x15;
export const STORE_CONFIGURATION = 0x17;
/** 40 to 43: one for each part of the identity. */
export const SWITCH_SELECTIVE = 0x40;
export const SELECTED = 0x44;
/** 46 to 4B: vendor-id, product code, lowest and highest revision, lowest and highest serial number. */
export const IDENTIFY = 0x46;
export const IDENTIFY_UNCONFIGURED = 0x4c;
export const IDENTIFIED = 0x4f;
export const IDENTIFIED_UNCONFIGURED = 0x50;
/** `51, value (4), lowest bit to compare, part of the identity, next part`. */
export const FASTSCAN = 0x51;
/** 5A to 5D: one for each part of the identity. */
export const INQUIRE_IDENTITY = 0x5a;
export const INQUIRE_NODE_ID = 0x5e;

export const WAITING = 0;
export const CONFIGURATION = 1;
/** In place of the bit number: every device without a node-id answers, and starts afresh. */
export const FASTSCAN_RESTART = 0x80;

/** The standard table, by index. CiA 305 reserves index 5; the WIKA P-3x and others take it for 100 kbit/s. */
export const BIT_TIMING_TABLE: readonly number[] = [
  1_000_000, 800_000, 500_000, 250_000, 125_000, 100_000, 50_000, 20_000, 10_000,
];

/** The sub-indices 1 to 4 of object 1018, which are a device's LSS address. */
export const IDENTITY_PARTS = ["vendorId", "productCode", "revision", "serialNumber"] as const;

export type Identity = Readonly<Record<(typeof IDENTITY_PARTS)[number], number>>;

export function identityOf([
  vendorId = 0,
  productCode = 0,
  revision = 0,
  serialNumber = 0,
]: readonly number[]): Identity {
  return { vendorId, productCode, revision, serialNumber };
}

export function identityText(identity: Identity): string {
  return IDENTITY_PARTS.map((part) => `${part} 0x${hex(identity[part], 1)}`).join(", ");
}

/** `value` fills bytes 1 to 4, and `tail` those behind. */
export function lssFrame(id: number, specifier: number, value = 0, ...tail: number[]): CanFrame {
  const data = Uint8Array.of(specifier, value, value >>> 8, value >>> 16, value >>> 24, 0, 0, 0);
  data.set(tail, 5);
  return serviceFrame(id, data);
}

export function lssRequest(specifier: number, value = 0, ...tail: number[]): CanFrame {
  return lssFrame(LSS_REQUEST_ID, specifier, value, ...tail);
}

/** Bytes 1 to 4. */
export function lssValue(data: Uint8Array): number {
  return new DataView(data.buffer, data.byteOffset, data.length).getUint32(1, true);
}
