import { invalid } from "../../core/values";
import { describeObject } from "../dictionary/address";
import { decodeValue } from "../dictionary/codec";
import { dataTypeOf } from "../dictionary/data-types";
import type { ObjectEntry } from "../dictionary/dictionary";

/** Throws INVALID_INPUT if `data`, which has the entry's own data type, lies outside the entry's limits. */
export function checkLimits(entry: ObjectEntry, data: Uint8Array): void {
  const { lowLimit = -Infinity, highLimit = Infinity } = entry;
  const type = dataTypeOf(entry.dataType);
  // Some files fill in 0 for both limits where they mean none.
  if (lowLimit >= highLimit || !["signed", "unsigned", "real"].includes(type.kind)) return;
  const rounded = (limit: number): number => (type.name === "REAL32" ? Math.fround(limit) : limit);
  const value = Number(decodeValue(type, data));
  const tooLow = value < rounded(lowLimit);
  if (!tooLow && value <= rounded(highLimit)) return;
  throw invalid(
    `The value for ${describeObject(entry)} must be ${tooLow ? `at least ${lowLimit}` : `at most ${highLimit}`} ` +
      `by the device's EDS; to send it anyway, choose the data type ${type.name}`,
  );
}
