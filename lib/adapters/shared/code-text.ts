import { hex } from "../../core/text";

/** A command or error code as the manuals print it: `0x6A`. */
export function codeText(code: number): string {
  return `0x${hex(code, 2)}`;
}
