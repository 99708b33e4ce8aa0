/** A CAN channel's configuration, and its registers. Every segment, prescaler and jump width is held minus one. */
import { type BitTiming, type TimingLimits, bitrateOf, computeTiming } from "../../bus/bit-timing";
import type { CanSettings } from "../../bus/settings";
import { CanlinError } from "../../core/errors";
import { showBitrate } from "../../core/text";
import { invalid } from "../../core/values";
import { Id } from "./protocol";

const CLOCK_HZ = 80_000_000;
export const MAX_DATA_BITRATE = 8_000_000;
export const DEFAULT_SAMPLE_POINT = 80;
const DEFAULT_DATA_BITRATE = 2_000_000;

/** One phase of a frame: arbitration, or CAN FD's data. */
interface Phase {
  readonly name: string;
  /** In the order of their codes. */
  readonly presets: readonly number[];
  readonly limits: TimingLimits;
  /** The device's default, and the fewest quanta per bit that it is taken to choose of its own accord. */
  readonly presetJumpWidth: number;
  readonly presetQuanta: number;
}

const COMMON = { clockHz: CLOCK_HZ };
export const ARBITRATION: Phase = {
  name: "bit rate",
  presets: [125_000, 250_000, 500_000, 1_000_000],
  limits: { ...COMMON, maxPrescaler: 256, maxSegment1: 256, maxSegment2: 128, maxJumpWidth: 128, minQuanta: 8 },
  presetJumpWidth: 8,
  presetQuanta: 40,
};
export const DATA: Phase = {
  name: "data bit rate",
  presets: [1_000_000, 2_000_000, 4_000_000, 8_000_000],
  limits: { ...COMMON, maxPrescaler: 32, maxSegment1: 32, maxSegment2: 16, maxJumpWidth: 16, minQuanta: 5 },
  presetJumpWidth: 4,
  presetQuanta: 20,
};
/** In percent, in the order of their codes. */
const SAMPLE_POINTS = Array.from({ length: 13 }, (_, code) => 60 + 2.5 * code);

export interface PhaseRequest {
  readonly bitrate: number;
  /** In percent. */
  readonly samplePoint: number;
  readonly jumpWidth?: number;
}

/** The device chooses the time quanta for its presets, and is told them for everything else. */
export type Timing =
  | { readonly by: "sample-point"; readonly nominal: Required<PhaseRequest>; readonly data: Required<PhaseRequest> }
  | { readonly by: "time-quanta"; readonly nominal: BitTiming; readonly data: BitTiming };

export interface CanConfiguration {
  readonly fd: boolean;
  readonly listenOnly: boolean;
  readonly autostart: boolean;
  readonly timing: Timing;
}

/** What the device reports. It gives the time quanta for a preset too. */
export interface CanReadout extends CanConfiguration {
  readonly nominal: BitTiming;
  readonly data: BitTiming;
  readonly txEcho: boolean;
  readonly rxEcho: boolean;
}

function asPreset(phase: Phase, request: PhaseRequest): Required<PhaseRequest> | undefined {
  const { bitrate, samplePoint } = request;
  if (!phase.presets.includes(bitrate) || !SAMPLE_POINTS.includes(samplePoint)) return undefined;
  // The device meets a sample point exactly where it can, which for 87.5% at 2 Mbit/s takes a bit of only 8 quanta.
  const usual = Math.floor((Math.min(phase.presetQuanta, CLOCK_HZ / bitrate) * (100 - samplePoint)) / 100);
  const segment2 = Math.min(usual, computeTiming(bitrate, phase.limits, samplePoint / 100)!.segment2);
  return { bitrate, samplePoint, jumpWidth: request.jumpWidth ?? Math.min(phase.presetJumpWidth, segment2) };
}

function asQuanta(phase: Phase, { bitrate, samplePoint, jumpWidth }: PhaseRequest): BitTiming {
  const timing = bitrate <= MAX_DATA_BITRATE && computeTiming(bitrate, phase.limits, samplePoint / 100);
  if (timing) return { ...timing, jumpWidth: jumpWidth ?? timing.jumpWidth };
  const range =
    phase === DATA ? "from 52 kbit/s to 8 Mbit/s, such as 1, 2, 4 or 5 Mbit/s" : "such as 50, 500 or 800 kbit/s";
  throw new CanlinError(
    "UNSUPPORTED",
    `The MACH-ETH cannot make a ${phase.name} of ${showBitrate(bitrate)}; it can make those that divide 80 MHz, ${range}`,
  );
}

/** A classic channel still needs valid values for the data phase. */
export function timingFor(nominal: PhaseRequest, dataRequest: Partial<PhaseRequest>): Timing {
  const { bitrate = DEFAULT_DATA_BITRATE, samplePoint = DEFAULT_SAMPLE_POINT, jumpWidth } = dataRequest;
  const data = { bitrate, samplePoint, jumpWidth };
  const [nominalPreset, dataPreset] = [asPreset(ARBITRATION, nominal), asPreset(DATA, data)];
  if (nominalPreset && dataPreset) return { by: "sample-point", nominal: nominalPreset, data: dataPreset };
  return { by: "time-quanta", nominal: asQuanta(ARBITRATION, nominal), data: asQuanta(DATA, data) };
}

export function rateOf(phase: PhaseRequest | BitTiming): number {
  return "bitrate" in phase ? phase.bitrate : Math.round(bitrateOf(phase, CLOCK_HZ));
}

export function samplePointOf({ segment1, segment2 }: BitTiming): number {
  return Math.round((1000 * (1 + segment1)) / (1 + segment1 + segment2)) / 10;
}

export function settingsOf({ fd, listenOnly, timing }: CanConfiguration): CanSettings {
  return { bitrate: rateOf(timing.nominal), ...(fd && { dataBitrate: rateOf(timing.data) }), listenOnly };
}

/** Throws for a timing that fits the registers, but no bus. */
export function checkConfiguration(configuration: CanConfiguration): void {
  const { bitrate, dataBitrate = bitrate } = settingsOf(configuration);
  if (bitrate > 1_000_000) throw invalid(`This timing gives ${showBitrate(bitrate)}, but CAN ends at 1 Mbit/s`);
  if (dataBitrate < bitrate || dataBitrate > MAX_DATA_BITRATE) {
    throw invalid(`The data bit rate must be ${showBitrate(bitrate)} to 8 Mbit/s, but is ${showBitrate(dataBitrate)}`);
  }
  const { timing } = configuration;
  if (timing.by === "sample-point") return;
  for (const { jumpWidth, segment2 } of [timing.nominal, timing.data]) {
    if (jumpWidth > segment2) throw invalid(`A jump width (${jumpWidth}) must not exceed its segment 2 (${segment2})`);
  }
}

/** The message that sets it. Its second byte is `0 fd autostart silent` and four bits of sample point. */
export function encodeConfiguration(
  channel: number,
  { fd, listenOnly, autostart, timing }: CanConfiguration,
  save: boolean,
): [id: number, data: number[]] {
  const first = channel | (save ? 0x80 : 0);
  const mode = (fd ? 0x40 : 0) | (autostart ? 0x20 : 0) | (listenOnly ? 0x10 : 0);
  if (timing.by === "sample-point") {
    const { nominal, data } = timing;
    const registers = [
      mode | SAMPLE_POINTS.indexOf(nominal.samplePoint),
      ARBITRATION.presets.indexOf(nominal.bitrate),
      nominal.jumpWidth - 1,
      (DATA.presets.indexOf(data.bitrate) << 4) | (data.jumpWidth - 1),
      SAMPLE_POINTS.indexOf(data.samplePoint),
    ];
    return [Id.CAN_WRITE_CONFIGURATION, [first, ...registers]];
  }
  const { nominal, data } = timing;
  const slow = [nominal.segment1 - 1, nominal.segment2 - 1, nominal.prescaler - 1, nominal.jumpWidth - 1];
  const fast = [data.segment1 - 1, ((data.jumpWidth - 1) << 4) | (data.segment2 - 1), data.prescaler - 1];
  return [Id.CAN_WRITE_CONFIG_TIM, [first, mode, ...slow, ...fast]];
}

export const READOUT_BYTES = 13;

/** After the channel come the manual's registers 1, 2, 3, 6, 7, 8, 4, 5, 10, 11, 12 and 13. */
export function decodeConfiguration(bytes: Uint8Array): CanReadout {
  const count = (at: number, mask: number): number => (bytes[at]! & mask) + 1;
  const nominal = {
    prescaler: count(6, 0xff),
    segment1: count(4, 0xff),
    segment2: count(5, 0x7f),
    jumpWidth: count(3, 0x7f),
  };
  const data = {
    prescaler: count(11, 0x1f),
    segment1: count(9, 0x1f),
    segment2: count(10, 0x0f),
    jumpWidth: count(7, 0x0f),
  };
  const preset = (phase: Phase, rate: number, point: number, jumpWidth: number): Required<PhaseRequest> | undefined => {
    const [bitrate, samplePoint] = [phase.presets[rate & 0x07], SAMPLE_POINTS[point & 0x0f]];
    return bitrate && samplePoint ? { bitrate, samplePoint, jumpWidth } : undefined;
  };
  const slow = preset(ARBITRATION, bytes[2]!, bytes[1]!, nominal.jumpWidth);
  const fast = preset(DATA, bytes[7]! >> 4, bytes[8]!, data.jumpWidth);
  return {
    fd: (bytes[1]! & 0x40) !== 0,
    autostart: (bytes[1]! & 0x20) !== 0,
    listenOnly: (bytes[1]! & 0x10) !== 0,
    timing: slow && fast ? { by: "sample-point", nominal: slow, data: fast } : { by: "time-quanta", nominal, data },
    nominal,
    data,
    txEcho: (bytes[12]! & 0x02) !== 0,
    rxEcho: (bytes[12]! & 0x01) !== 0,
  };
}
