/** What the rows of the command table share. */
import { type Command, commandFor } from "../../../bus/definition";
import { CanlinError } from "../../../core/errors";
import { MAX_STANDARD_ID } from "../../../core/frame";
import { hex } from "../../../core/text";
import { invalid, mustBe } from "../../../core/values";
import { codeText } from "../../shared/code-text";
import { bigEndian, idBytes } from "../codec";
import { MAX_CHANNELS } from "../context";
import type { ProemionDriver } from "../driver";

export type Row = Command<ProemionDriver>;

export const command = commandFor<ProemionDriver>();

export const channel = { type: "integer", min: 0, max: MAX_CHANNELS - 1, default: 0, help: "The CAN channel" } as const;

/** The gateway counts most times in steps of this size. */
export const STEP_MS = 10;

export function stepsField(maxSteps: number, help: string): { type: "integer"; min: 0; max: number; help: string } {
  return { type: "integer", min: 0, max: maxSteps * STEP_MS, help: `${help}, in steps of ${STEP_MS} ms` };
}

export function toSteps(timeMs: number, name: string): number {
  if (timeMs % STEP_MS !== 0) throw mustBe(name, `a multiple of ${STEP_MS}`, timeMs);
  return timeMs / STEP_MS;
}

export function encodeId(id: number, extended: boolean, name: string): number[] {
  if (!extended && id > MAX_STANDARD_ID) throw invalid(`${name} 0x${hex(id, 3)} does not fit 11 bits; set extended`);
  return bigEndian(id, idBytes(extended));
}

/** A message must not undo what the adapter's settings promise. */
export function refuseIfListenOnly(driver: ProemionDriver, index: number, what: string): void {
  if (!driver.context.settings.can[index]?.listenOnly) return;
  throw new CanlinError(
    "UNSUPPORTED",
    `The adapter's settings make channel ${index} listen-only; turn that off ${what}`,
  );
}

export function misshapen(code: number, reply: Uint8Array): CanlinError {
  const message = `The Proemion gateway's reply to ${codeText(code)} has ${reply.length} data bytes, which fits no layout`;
  return new CanlinError("PROTOCOL_ERROR", message);
}
