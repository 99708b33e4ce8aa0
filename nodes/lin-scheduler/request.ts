import { firstSet, isBlank, isBytes, isRecord, readChoice } from "../../lib/core/values";
import type { Message } from "../shared/context";
import { readLinFrame, readLinFrames } from "../shared/lin-message";

export type Request =
  | { readonly command: "start"; readonly schedule: unknown }
  | { readonly command: "stop" }
  | { readonly command: "update"; readonly frames: readonly { id: number; data: Uint8Array }[] };

export function readRequest(msg: Message): Request {
  const given = firstSet(msg.command, impliedCommand(msg));
  const word = typeof given === "boolean" ? (given ? "start" : "stop") : given;
  const command = readChoice(word, "msg.command or msg.payload", ["start", "stop", "update"]);
  if (command === "stop") return { command };
  if (command === "start") return { command, schedule: msg.schedule };
  return { command, frames: readLinFrames(msg, readLinFrame) };
}

/** What the payload says goes first, so that a "stop" never starts anything, and no data is ignored. */
function impliedCommand({ payload, schedule, linid }: Message): unknown {
  if (typeof payload === "boolean" || payload === "start" || payload === "stop") return payload;
  if (isRecord(payload) || isBytes(payload) || !isBlank(linid)) return "update";
  return isBlank(schedule) ? payload : "start";
}
