/** Unit codes of CiA 303-2. From the top byte: a signed power of ten, the numerator, the denominator, reserved. */

export interface PhysicalUnit {
  /** "kPa" */
  readonly symbol: string;
  /** "pressure"; undefined for a ratio of units. */
  readonly quantity?: string;
}

const UNITS = new Map<number, PhysicalUnit>(
  (
    [
      [0x01, "m", "length"],
      [0x02, "kg", "mass"],
      [0x03, "s", "time"],
      [0x04, "A", "current"],
      [0x05, "K", "temperature"],
      [0x10, "rad", "angle"],
      [0x20, "Hz", "frequency"],
      [0x21, "N", "force"],
      [0x22, "Pa", "pressure"],
      [0x23, "J", "energy"],
      [0x24, "W", "power"],
      [0x26, "V", "voltage"],
      [0x28, "Ω", "resistance"],
      [0x2d, "°C", "temperature"],
      [0x41, "°", "angle"],
      [0x44, "l", "volume"],
      [0x47, "min", "time"],
      [0x48, "h", "time"],
      [0x4e, "bar", "pressure"],
      [0xab, "psi", "pressure"],
    ] as const
  ).map(([code, symbol, quantity]) => [code, { symbol, quantity }]),
);

export const PREFIXES = new Map([
  [-9, "n"],
  [-6, "µ"],
  [-3, "m"],
  [-2, "c"],
  [-1, "d"],
  [0, ""],
  [2, "h"],
  [3, "k"],
  [6, "M"],
  [9, "G"],
]);

/** Undefined for a code that is not in the table: no unit is better than a wrong one. */
export function decodeUnit(code: number): PhysicalUnit | undefined {
  const exponent = code >> 24;
  const numerator = UNITS.get((code >> 16) & 0xff);
  const denominatorCode = (code >> 8) & 0xff;
  const denominator = UNITS.get(denominatorCode);
  if (!numerator || (denominatorCode !== 0 && !denominator)) return undefined;
  const symbol = numerator.symbol === "kg" ? prefixed("g", exponent + 3) : prefixed(numerator.symbol, exponent);
  return denominator ? { symbol: `${symbol}/${denominator.symbol}` } : { symbol, quantity: numerator.quantity };
}

function prefixed(symbol: string, exponent: number): string {
  return `${PREFIXES.get(exponent) ?? `10^${exponent} `}${symbol}`;
}
