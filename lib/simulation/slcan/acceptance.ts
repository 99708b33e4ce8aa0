/** The SJA1000's acceptance filter. Code and mask hold registers 0 to 3 from left to right; a set mask bit is ignored. */
import type { CanFrame } from "../../core/frame";

export interface AcceptanceFilter {
  readonly code: number;
  readonly mask: number;
  readonly singleFilter: boolean;
}

export function accepts({ code, mask, singleFilter }: AcceptanceFilter, frame: CanFrame): boolean {
  const matches = (bits: number, compared: number): boolean => ((bits ^ code) & ~mask & compared) === 0;
  const rtr = Number(frame.remote);
  if (frame.extended) {
    // Single: 29 id bits, RTR, two unused bits. Dual: the top 16 id bits, twice.
    if (singleFilter) return matches((frame.id << 3) | (rtr << 2), 0xfffffffc);
    const top = frame.id >>> 13;
    return matches(top << 16, 0xffff0000) || matches(top, 0x0000ffff);
  }

  // Data bytes that the frame does not have are not compared.
  const { length } = frame.data;
  const [first = 0, second = 0] = frame.data;
  const head = (frame.id << 5) | (rtr << 4);
  if (singleFilter) {
    // 11 id bits, RTR, four unused bits, two data bytes.
    return matches(
      (head << 16) | (first << 8) | second,
      0xfff00000 | (length > 0 ? 0xff00 : 0) | (length > 1 ? 0xff : 0),
    );
  }
  // Filter 1: id, RTR, and the first data byte in the low halves of registers 1 and 3. Filter 2: id and RTR.
  const withData = (head << 16) | ((first >> 4) << 16) | (first & 0xf);
  return matches(withData, length > 0 ? 0xffff000f : 0xfff00000) || matches(head, 0x0000fff0);
}
