/** Bit timing for rates that an adapter has no preset for. */

export interface TimingLimits {
  /** The clock that the prescaler divides into time quanta. */
  readonly clockHz: number;
  readonly maxPrescaler: number;
  readonly maxSegment1: number;
  readonly maxSegment2: number;
  readonly maxJumpWidth: number;
  readonly minQuanta: number;
}

/** A bit lasts 1 + segment1 + segment2 quanta, and is sampled between the segments. Values are not "minus one". */
export interface BitTiming {
  readonly prescaler: number;
  readonly segment1: number;
  readonly segment2: number;
  readonly jumpWidth: number;
}

/** Lets 83300 mean 83333.3 and 33300 mean 33333.3, and is well inside what CAN's resynchronisation absorbs. */
const TOLERANCE = 0.002;

/** Rates that are known by a rounded name. A fast clock could come closer to the name than to the rate that is meant. */
const MEANT_RATES: Readonly<Record<number, number>> = { 33_300: 1e6 / 30, 83_300: 1e6 / 12 };

export function sameBitrate(a: number, b: number): boolean {
  return Math.abs(a - b) <= b * TOLERANCE;
}

export function bitrateOf(timing: BitTiming, clockHz: number): number {
  return clockHz / (timing.prescaler * (1 + timing.segment1 + timing.segment2));
}

/** The timing nearest to the rate, then to the sample point, then with the most quanta; undefined if none is near. */
export function computeTiming(rate: number, limits: TimingLimits, samplePoint = 0.875): BitTiming | undefined {
  const bitrate = MEANT_RATES[rate] ?? rate;
  let best: BitTiming | undefined;
  let bestMiss = Infinity;
  for (let quanta = 1 + limits.maxSegment1 + limits.maxSegment2; quanta >= limits.minQuanta; quanta--) {
    const prescaler = Math.round(limits.clockHz / (bitrate * quanta));
    const actual = limits.clockHz / (prescaler * quanta);
    if (prescaler < 1 || prescaler > limits.maxPrescaler || !sameBitrate(actual, bitrate)) continue;
    const wanted = Math.max(1, Math.round(quanta * (1 - samplePoint)), quanta - 1 - limits.maxSegment1);
    const segment2 = Math.min(wanted, limits.maxSegment2);
    const miss = Math.abs(actual / bitrate - 1) * 1000 + Math.abs(1 - segment2 / quanta - samplePoint);
    if (miss >= bestMiss - 1e-9) continue;
    bestMiss = miss;
    best = { prescaler, segment1: quanta - 1 - segment2, segment2, jumpWidth: Math.min(segment2, limits.maxJumpWidth) };
  }
  return best;
}

/** An SJA1000 with a 16 MHz crystal, whose two timing registers many adapters take. */
export const SJA1000: TimingLimits = {
  clockHz: 8_000_000,
  maxPrescaler: 64,
  maxSegment1: 16,
  maxSegment2: 8,
  maxJumpWidth: 4,
  minQuanta: 8,
};

/** BTR0 is `jj pppppp` and BTR1 `s 222 1111`; each field holds its value minus one. */
export function toBtr({ prescaler, segment1, segment2, jumpWidth }: BitTiming): [btr0: number, btr1: number] {
  return [((jumpWidth - 1) << 6) | (prescaler - 1), ((segment2 - 1) << 4) | (segment1 - 1)];
}

export function fromBtr(btr0: number, btr1: number): BitTiming {
  return {
    prescaler: (btr0 & 0x3f) + 1,
    segment1: (btr1 & 0x0f) + 1,
    segment2: ((btr1 >> 4) & 0x07) + 1,
    jumpWidth: (btr0 >> 6) + 1,
  };
}
