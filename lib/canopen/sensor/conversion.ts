/** Conversion between units of one quantity, by their symbols. Pure, and shared with the editor. */
import { mustBe } from "../../core/values";
import { PREFIXES } from "./units";

/** A value in the quantity's base unit is `value * factor + zero`. */
interface Scale {
  readonly quantity: string;
  readonly factor: number;
  readonly zero?: number;
}

const SCALES = new Map<string, Scale>([
  ["Pa", { quantity: "pressure", factor: 1 }],
  ["bar", { quantity: "pressure", factor: 1e5 }],
  ["psi", { quantity: "pressure", factor: 6894.757293168361 }],
  ["atm", { quantity: "pressure", factor: 101_325 }],
  ["mmHg", { quantity: "pressure", factor: 133.322387415 }],
  ["mH2O", { quantity: "pressure", factor: 9806.65 }],
  ["K", { quantity: "temperature", factor: 1 }],
  ["°C", { quantity: "temperature", factor: 1, zero: 273.15 }],
  ["°F", { quantity: "temperature", factor: 5 / 9, zero: (459.67 * 5) / 9 }],
  ["m", { quantity: "length", factor: 1 }],
  ["g", { quantity: "mass", factor: 1 }],
  ["s", { quantity: "time", factor: 1 }],
  ["min", { quantity: "time", factor: 60 }],
  ["h", { quantity: "time", factor: 3600 }],
  ["rad", { quantity: "angle", factor: 1 }],
  ["°", { quantity: "angle", factor: Math.PI / 180 }],
  ["A", { quantity: "current", factor: 1 }],
  ["V", { quantity: "voltage", factor: 1 }],
  ["Ω", { quantity: "resistance", factor: 1 }],
  ["Hz", { quantity: "frequency", factor: 1 }],
  ["N", { quantity: "force", factor: 1 }],
  ["J", { quantity: "energy", factor: 1 }],
  ["W", { quantity: "power", factor: 1 }],
  ["l", { quantity: "volume", factor: 1 }],
]);

/** A value in the second unit is `value * factor + shift`. A difference takes only the factor. */
export interface Conversion {
  readonly factor: number;
  readonly shift: number;
}

export const NO_CONVERSION: Conversion = { factor: 1, shift: 0 };

export function readUnit(value: unknown): string {
  const symbol = typeof value === "string" ? value.trim() : "";
  if (!scaleOf(symbol)) throw mustBe("The unit", "a symbol such as bar, mbar, kPa, psi or °C", value);
  return symbol;
}

/** Undefined unless both are known units of one quantity. */
export function conversionBetween(fromSymbol: string, toSymbol: string): Conversion | undefined {
  const from = scaleOf(fromSymbol);
  const to = scaleOf(toSymbol);
  if (!from || from.quantity !== to?.quantity) return undefined;
  return { factor: from.factor / to.factor, shift: ((from.zero ?? 0) - (to.zero ?? 0)) / to.factor };
}

function scaleOf(symbol: string): Scale | undefined {
  const plain = SCALES.get(symbol);
  if (plain) return plain;
  const [, power, prefix, rest = ""] = /^(?:10\^(-?\d{1,2}) |(.))(.+)$/.exec(symbol) ?? [];
  const exponent = power === undefined ? [...PREFIXES].find(([, text]) => text === prefix)?.[0] : Number(power);
  const base = SCALES.get(rest);
  return base && exponent !== undefined ? { ...base, factor: base.factor * 10 ** exponent } : undefined;
}
