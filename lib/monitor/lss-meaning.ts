import * as lss from "../canopen/lss/protocol";
import type { CanFrame } from "../core/frame";
import { hex, showBitrate } from "../core/text";
import type { Meaning } from "./meaning";

const PARTS = ["vendor-id", "product code", "revision", "serial number"];
const IDENTIFY_PARTS = [
  "vendor-id",
  "product code",
  "lowest revision",
  "highest revision",
  "lowest serial number",
  "highest serial number",
];
const CONFIRMED = new Map([
  [lss.CONFIGURE_NODE_ID, "node-id"],
  [lss.CONFIGURE_BIT_TIMING, "bit rate"],
  [lss.STORE_CONFIGURATION, "store"],
]);

/** Undefined if the frame holds no LSS command. */
export function lssMeaning({ id, data }: CanFrame): Meaning | undefined {
  if (data.length !== 8) return undefined;
  const value = `0x${hex(lss.lssValue(data), 8)}`;
  if (id === lss.LSS_RESPONSE_ID) return response(data, value);
  const text = request(data, value);
  return text === undefined ? undefined : { text };
}

function request(data: Uint8Array, value: string): string | undefined {
  const [specifier = 0, first = 0, second = 0] = data;
  switch (specifier) {
    case lss.SWITCH_GLOBAL:
      return `all devices to ${first === lss.CONFIGURATION ? "configuration" : "waiting"}`;
    case lss.CONFIGURE_NODE_ID:
      return `set node-id ${first}`;
    case lss.CONFIGURE_BIT_TIMING: {
      const bitrate = first === 0 ? lss.BIT_TIMING_TABLE[second] : undefined;
      return `set bit rate ${bitrate ? showBitrate(bitrate) : `${second} of table ${first}`}`;
    }
    case lss.ACTIVATE_BIT_TIMING:
      return `switch the bit rate in ${first + 256 * second} ms`;
    case lss.STORE_CONFIGURATION:
      return "store";
    case lss.IDENTIFY_UNCONFIGURED:
      return "who has no node-id?";
    case lss.INQUIRE_NODE_ID:
      return "ask for the node-id";
    case lss.FASTSCAN:
      if (data[5] === lss.FASTSCAN_RESTART) return "start fastscan";
      return `fastscan ${PARTS[data[6]!] ?? `part ${data[6]}`} ${value}, down to bit ${data[5]}`;
  }
  const selected = PARTS[specifier - lss.SWITCH_SELECTIVE];
  if (selected) return `select ${selected} ${value}`;
  const sought = IDENTIFY_PARTS[specifier - lss.IDENTIFY];
  if (sought) return `identify ${sought} ${value}`;
  const asked = PARTS[specifier - lss.INQUIRE_IDENTITY];
  return asked && `ask for the ${asked}`;
}

function response([specifier = 0, first = 0]: Uint8Array, value: string): Meaning | undefined {
  const setting = CONFIRMED.get(specifier);
  if (setting) return { text: `${setting} ${first ? `refused (error ${first})` : "accepted"}`, trouble: first !== 0 };
  if (specifier === lss.SELECTED) return { text: "selected" };
  if (specifier === lss.IDENTIFIED) return { text: "a device matches" };
  if (specifier === lss.IDENTIFIED_UNCONFIGURED) return { text: "a device has no node-id" };
  if (specifier === lss.INQUIRE_NODE_ID) return { text: `node-id ${first}` };
  const part = PARTS[specifier - lss.INQUIRE_IDENTITY];
  return part === undefined ? undefined : { text: `${part} ${value}` };
}
