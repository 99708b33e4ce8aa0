/** Shared with the editor. */
import { firstSet, readChoice, readInteger } from "../../lib/core/values";

export function readCommand(value: unknown): "write" | "store" | "restore" {
  return readChoice(firstSet(value, "write"), "The command", ["write", "store", "restore"]);
}

/** The sub-index of 1010 or 1011. */
export function readParameterGroup(value: unknown): number {
  return readInteger(firstSet(value, 1), "The group of parameters", 1, 127);
}
