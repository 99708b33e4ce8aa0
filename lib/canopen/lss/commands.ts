/** The master's commands as data, for validation and the dialog. */
import type { Field, Fields } from "../../core/fields";
import { readChoice, readInteger, firstSet } from "../../core/values";
import { MAX_NODE_ID } from "../cob-id";
import { BIT_TIMING_TABLE, MAX_IDENTITY_VALUE } from "./protocol";

export const DEFAULT_LSS_TIMEOUT_MS = 100;

export interface LssCommandInfo {
  readonly summary: string;
  readonly args: Fields;
  /** It changes the network. */
  readonly risky?: true;
}

const PART = { type: "integer", min: 0, max: MAX_IDENTITY_VALUE } as const;

const IDENTITY = {
  vendorId: {
    ...PART,
    optional: true,
    label: "Vendor-id",
    help: "1018:01. Give all four to pick one device, or none. Write 0x before hex.",
  },
  productCode: { ...PART, optional: true, help: "1018:02" },
  revision: { ...PART, optional: true, help: "1018:03" },
  serialNumber: { ...PART, optional: true, help: "1018:04" },
} as const satisfies Fields;

const nodeId = { type: "integer", min: 1, max: MAX_NODE_ID, label: "Node-id", help: "The new node-id." } as const;
const bitrate = { type: "choice", choices: BIT_TIMING_TABLE, label: "Bit rate", help: "In bit/s." } as const;
const store = { type: "boolean", default: true, help: "Keep it when the power goes." } as const;
const reset = { type: "boolean", default: true, help: "Reset its communication, so that it applies now." } as const;
const activate = { type: "boolean", default: true, help: "Switch now, not at the next power-up." } as const;
const switchDelayMs = {
  type: "integer",
  min: 0,
  max: 0xffff,
  default: 500,
  label: "Switch delay",
  help: "In ms. Devices switch after this time, and keep silent for as long again.",
} as const satisfies Field;

export const LSS_COMMANDS = {
  find: { summary: "Lists the identity and node-id of each device that answers.", args: {} },
  "set-node-id": {
    summary: "Gives one device a node-id, stores it, and restarts the device's communication.",
    args: { nodeId, ...IDENTITY, store, reset },
    risky: true,
  },
  "set-bitrate": {
    summary: "Stops one device or all, and changes their bit rate. Change the adapter's afterwards.",
    args: { bitrate, ...IDENTITY, store, activate, switchDelayMs },
    risky: true,
  },
  "clear-node-id": {
    summary: "Takes one device's node-id away. It then answers only to LSS.",
    args: { ...IDENTITY, store, reset },
    risky: true,
  },
  inquire: { summary: "Gives the identity and node-id of one device.", args: IDENTITY },
  fastscan: { summary: "Gives the identity of one device that has no node-id.", args: {} },
  identify: {
    summary: "Tells whether a device of this product is there, within the ranges.",
    args: {
      vendorId: { ...PART, label: "Vendor-id", help: "1018:01" },
      productCode: { ...PART, help: "1018:02" },
      revisionLow: { ...PART, default: 0, help: "The lowest 1018:03." },
      revisionHigh: { ...PART, default: MAX_IDENTITY_VALUE, help: "The highest 1018:03." },
      serialNumberLow: { ...PART, default: 0, label: "Serial low", help: "The lowest 1018:04." },
      serialNumberHigh: { ...PART, default: MAX_IDENTITY_VALUE, label: "Serial high", help: "The highest 1018:04." },
    },
  },
  "identify-unconfigured": { summary: "Tells whether a device without a node-id is there.", args: {} },
  "configure-node-id": {
    summary: "A single step: sets the node-id that one device takes at its next reset.",
    args: { nodeId, ...IDENTITY },
    risky: true,
  },
  "configure-bitrate": {
    summary: "A single step: sets the pending bit rate of one device or all.",
    args: { bitrate, ...IDENTITY },
    risky: true,
  },
  "activate-bitrate": {
    summary: "A single step: one device or all switch to their pending bit rate.",
    args: { switchDelayMs, ...IDENTITY },
    risky: true,
  },
  store: {
    summary: "A single step: one device or all store their pending node-id and bit rate.",
    args: IDENTITY,
    risky: true,
  },
} as const satisfies Record<string, LssCommandInfo>;

export type LssCommand = keyof typeof LSS_COMMANDS;

export function readLssCommand(value: unknown): LssCommand {
  return readChoice(value, "The LSS command", Object.keys(LSS_COMMANDS) as LssCommand[]);
}

export function readLssTimeout(value: unknown): number {
  return readInteger(firstSet(value, DEFAULT_LSS_TIMEOUT_MS), "The time-out in ms", 1, 10_000);
}
