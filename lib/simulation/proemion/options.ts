import { OPTIONS, STAMP_ORDERS } from "../../adapters/proemion/context";
import { type Fields, type ValuesOf, readFields } from "../../core/fields";
import { isRecord } from "../../core/values";
import type { EmulatorOptions } from "../emulator";
import { MODEL_NAMES } from "./models";

const flag = (value: boolean, help: string): { type: "boolean"; default: boolean; help: string } => ({
  type: "boolean",
  default: value,
  help,
});

/** From `timestampOrder` on, each is a point that the manual leaves open. */
const FIELDS = {
  model: { type: "choice", choices: MODEL_NAMES, default: "complete", help: "What it is" },
  startByte: OPTIONS.startByte,
  endByte: OPTIONS.endByte,
  timestampOrder: { type: "choice", choices: STAMP_ORDERS, default: "high-first", help: "Of the four bytes" },
  bitrateReply: { type: "choice", choices: [0x56, 0x57], default: 0x57, help: "The code that answers 0x57" },
  extendedCode: { type: "integer", min: 0xd0, max: 0xdf, default: 0xd0, help: "What starts its extended form" },
  alwaysExtended: flag(false, "The first channel's messages have the extended form too"),
  echoesResets: flag(true, "0x58 and 0xC7 get a reply with their own code"),
  tellsIdWhenLocked: flag(false, "The lock does not cover 0x40"),
  repliesAfterDelay: flag(false, "The reply to 0x49 comes when the delay is over"),
  shortTransmitCycle: flag(false, "0x88 and 0x89 have the layout of 0x5C and 0x5D"),
} as const satisfies Fields;

export type Traits = ValuesOf<typeof FIELDS>;

export interface ProemionEmulatorOptions extends EmulatorOptions, Partial<Traits> {
  /** Without one, the complete model has no lock, and a model with a lock has the factory's password. */
  readonly password?: string;
}

/** Behind a simulated transport, the gateway is set up to suit the adapter's settings. */
export function readTraits(options: ProemionEmulatorOptions): Traits {
  const adapter = isRecord(options.settings?.options) ? options.settings.options : {};
  const given = Object.keys(FIELDS).map((name) => [name, options[name as keyof Traits] ?? adapter[name]]);
  return readFields(FIELDS, Object.fromEntries(given), "The Proemion emulator");
}
