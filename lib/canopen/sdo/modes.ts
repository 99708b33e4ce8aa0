/** Shared with the editor. */
import { firstSet, readChoice } from "../../core/values";

/** `normal` is expedited or segmented. */
export type TransferMode = "normal" | "block";

export function readTransferMode(value: unknown): TransferMode {
  return readChoice(firstSet(value, "normal"), "The transfer", ["normal", "block"]);
}
