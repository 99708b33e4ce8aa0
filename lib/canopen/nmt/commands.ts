/** NMT commands: `specifier, node-id` on id 0. Pure, and shared with the editor. */
import type { CanFrame } from "../../core/frame";
import { readChoice } from "../../core/values";
import { NMT_ID, serviceFrame } from "../cob-id";

/** The node-id that means every device. */
export const ALL_NODES = 0;

const SPECIFIERS = { start: 0x01, stop: 0x02, "pre-operational": 0x80, reset: 0x81, "reset-communication": 0x82 };

export type NmtCommand = keyof typeof SPECIFIERS;

const NMT_COMMANDS = Object.keys(SPECIFIERS) as readonly NmtCommand[];

export function readNmtCommand(value: unknown): NmtCommand {
  return readChoice(value, "The NMT command", NMT_COMMANDS);
}

export function nmtFrame(command: NmtCommand, nodeId: number): CanFrame {
  return serviceFrame(NMT_ID, Uint8Array.of(SPECIFIERS[command], nodeId));
}

/** The command in an NMT frame, if it is meant for that device. */
export function nmtCommandFor(nodeId: number, { data }: CanFrame): NmtCommand | undefined {
  if (data.length !== 2 || (data[1] !== nodeId && data[1] !== ALL_NODES)) return undefined;
  return NMT_COMMANDS.find((command) => SPECIFIERS[command] === data[0]);
}
