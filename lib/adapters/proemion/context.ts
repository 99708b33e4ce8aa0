import type { DriverContext } from "../../bus/driver";
import type { Fields, ValuesOf } from "../../core/fields";
import type { Rate } from "./rates";

export const MAX_CHANNELS = 4;
export const STAMP_ORDERS = ["high-first", "low-first"] as const;

export const OPTIONS = {
  transmitFeedback: {
    type: "boolean",
    default: true,
    label: "Confirm frames",
    help: "A frame counts as sent when the gateway reports it on the bus. Off, when the link has taken it",
  },
  timestamps: {
    type: "choice",
    choices: ["off", "absolute", "relative"],
    default: "off",
    label: "Timestamps",
    help: "Takes the spacing of received frames from the gateway's 0.1 ms counter. Off, frames are stamped on arrival",
  },
  timestampOrder: {
    type: "choice",
    choices: STAMP_ORDERS,
    default: "high-first",
    label: "Timestamp bytes",
    help: "The byte order of the gateway's timestamps, which its manual does not give",
  },
  timeoutMs: {
    type: "integer",
    min: 100,
    max: 3000,
    default: 1000,
    label: "Time-out (ms)",
    help: "How long the gateway may take to answer. Raise it on a mobile network",
  },
  bitTiming: {
    type: "bytes",
    minLength: 4,
    maxLength: 4,
    optional: true,
    label: "BTR0 to BTR3",
    help: "The timing registers for a bit rate that has no code. Their values depend on the model: ask Proemion",
  },
  startByte: { type: "hex", max: 0xff, default: 0x43, label: "Start byte", help: "As set in the gateway" },
  endByte: { type: "hex", max: 0xff, default: 0x0d, label: "End byte", help: "As set in the gateway" },
} as const satisfies Fields;

export type ProemionOptions = ValuesOf<typeof OPTIONS>;

/** A channel as the settings, and since then commands, want it. */
export interface ChannelMemory {
  rate: Rate;
  listenOnly: boolean;
  timestamps: number;
  /** Set by a command. Without it, the bits that the driver does not need stay as the gateway has them. */
  output?: number;
  /** How many set-ups in a row have had to store the bit rate. */
  rateWrites: number;
}

export interface ProemionMemory {
  channels: ChannelMemory[];
  transmitDelayMs: number;
}

export type ProemionContext = DriverContext<ProemionOptions, ProemionMemory>;
