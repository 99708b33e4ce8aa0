/** The editor validates with these readers too. */
import { MAX_PDO } from "../../lib/canopen/dictionary/standard-objects";
import { type PdoField, readMapping } from "../../lib/canopen/pdo/mapping";
import { firstSet, isBlank, readInteger } from "../../lib/core/values";

export function readPdoNumber(value: unknown): number {
  return readInteger(firstSet(value, 1), "The PDO's number", 1, MAX_PDO);
}

/** Undefined if the mapping is to be read from the device. */
export function readTypedMapping(value: unknown): PdoField[] | undefined {
  return isBlank(value) || (Array.isArray(value) && value.length === 0) ? undefined : readMapping(value);
}
