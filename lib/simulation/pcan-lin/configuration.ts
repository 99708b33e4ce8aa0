/** Everything that the module keeps in RAM, and copies to and from its flash memory. */
import { btrFor, timeoutsFor } from "../../adapters/pcan-lin/registers";
import type { AdapterSettings } from "../../bus/settings";
import { lengthFromId } from "../../core/lin-frame";
import { isRecord } from "../../core/values";

const NUMBERS = {
  baudRate: 38_400,
  canActive: 1,
  canBtr: 0x001c,
  canForward: 0,
  canFilterMask: 0xffff_ffff,
  canFilterCode: 0,
  canIdOffset: 0,
  linActive: 1,
  linBitrate: 19_200,
  linForward: 0,
  linFilterMask: 0xff,
  linFilterCode: 0,
  masterStatus: 0,
  termination: 0,
  retries: 0,
  recognition: 1,
  slaveActivation: 0x7f0,
};

export type NumberName = keyof typeof NUMBERS;

export interface FrameConfiguration {
  /** Its length is the frame's length. */
  data: number[];
  enhanced: boolean;
  published: boolean;
}

export interface Configuration extends Record<NumberName, number> {
  /** Bus idle, then frames of 8, 4 and 2 bytes. */
  timeoutsMs: number[];
  schedule: { id: number; slotMs: number }[];
  /** By LIN id. */
  frames: FrameConfiguration[];
  /** What "Slave ID + Data" was last set to. */
  slave: { status: number; id: number };
}

export function factoryConfiguration(): Configuration {
  return {
    ...NUMBERS,
    timeoutsMs: [1302, 10, 7, 5],
    schedule: [],
    frames: Array.from({ length: 64 }, (_, id) => ({
      data: resized([], lengthFromId(id)),
      enhanced: false,
      published: false,
    })),
    slave: { status: 0, id: 0x3f },
  };
}

/** Behind a simulated transport, a stored set-up that is to be kept suits the adapter's settings. */
export function storedFor(settings?: AdapterSettings): Configuration {
  const factory = factoryConfiguration();
  if (!isRecord(settings?.options) || settings.options.storedSetup !== "keep") return factory;
  const { can, lin } = settings;
  return {
    ...factory,
    ...(can[0] && { canBtr: btrFor(can[0].bitrate) }),
    ...(lin && { linBitrate: lin.bitrate, timeoutsMs: timeoutsFor(lin.bitrate) }),
    termination: Number(lin?.mode === "master"),
  };
}

export function resized(data: readonly number[], length: number): number[] {
  return Array.from({ length }, (_, i) => data[i] ?? 0xff);
}

/** Bits of the forward masks. */
export const FORWARD = { toCan: 0x01, toLin: 0x02, toHost: 0x04, errorsToHost: 0x84 } as const;

export const RETURN = {
  ok: 0x00,
  invalidChecksum: 0x01,
  invalidMask: 0x03,
  notPossible: 0x04,
  outOfRange: 0x05,
  noScheduleEntries: 0x06,
  invalidArgument: 0x07,
  notSupported: 0x09,
  failed: 0x0a,
  activeMaster: 0x0b,
  invalidTimestamp: 0x0c,
} as const;
