import { firstSet, mustBe, readText } from "../../lib/core/values";

export function readVin(value: unknown): string {
  const vin = readText(firstSet(value, "CANL1N0S1MULATED1"), "The VIN");
  if (!/^[0-9A-Z]{17}$/.test(vin)) throw mustBe("The VIN", "17 capital letters and digits", value);
  return vin;
}
