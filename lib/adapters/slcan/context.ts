/** The adapter's own options, and what a connection remembers about it between links. */
import type { DriverContext } from "../../bus/driver";
import type { Fields, ValuesOf } from "../../core/fields";
import type { ChannelSetup } from "./channel-setup";
import { DIALECT_NAMES } from "./dialects";

export const OPTIONS = {
  dialect: {
    type: "choice",
    choices: ["auto", ...DIALECT_NAMES],
    default: "auto",
    label: "Dialect",
    help: "The adapter's firmware family. auto asks the adapter; lawicel is the PCAN-RS-232, CAN232, CANUSB and USBtin.",
  },
  autoSend: {
    type: "choice",
    choices: ["on", "leave"],
    default: "on",
    label: "Auto-send",
    help: "A PCAN-RS-232 or CAN232 delivers no frames until this is on. on writes its EEPROM once per deploy.",
  },
  timestamps: {
    type: "choice",
    choices: ["leave", "on", "off"],
    default: "leave",
    label: "Timestamps",
    help: "Whether the adapter stamps received frames. on and off write its EEPROM once per deploy.",
  },
  transmitWindow: {
    type: "integer",
    min: 1,
    max: 32,
    default: 4,
    label: "Send window",
    help: "How many frames may await the adapter's acknowledgement. More is faster over USB or TCP, if the adapter's transmit queue holds them.",
  },
} as const satisfies Fields;

export type SlcanOptions = ValuesOf<typeof OPTIONS>;

export interface SlcanMemory {
  /** Something has answered `V` on this connection, so silence now means a fault. */
  answered: boolean;
  /** The channel as commands have left it. */
  setup: ChannelSetup;
  /** The last one that an adapter gave. */
  serialNumber: string;
  /** The EEPROM settings that were sent, by serial number and letter, and whether the adapter answered. */
  stored: Map<string, boolean>;
}

export type SlcanContext = DriverContext<SlcanOptions, SlcanMemory>;
