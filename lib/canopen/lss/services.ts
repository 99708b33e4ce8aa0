/** The single services of an LSS master. */
import { CanlinError } from "../../core/errors";
import type { CanFrame } from "../../core/frame";
import { NO_NODE_ID } from "../cob-id";
import type { LssExchange } from "./exchange";
import * as lss from "./protocol";
import { type Identity, lssRequest } from "./protocol";

export type Range = readonly [low: number, high: number];

const SILENCE_REMEDY =
  "check the wiring, the bit rate and that the device has LSS; some answer only when stopped or pre-operational";

export function switchGlobal(exchange: LssExchange, state: number): Promise<void> {
  return exchange.send(lssRequest(lss.SWITCH_GLOBAL, state));
}

/** Starts by releasing whichever device is still in configuration, so that only one is afterwards. */
export function selectiveFrames(identity: Identity): CanFrame[] {
  const parts = lss.IDENTITY_PARTS.map((part, i) => lssRequest(lss.SWITCH_SELECTIVE + i, identity[part]));
  return [lssRequest(lss.SWITCH_GLOBAL, lss.WAITING), ...parts];
}

/** Runs `work`, and then switches every device back to waiting, whatever has happened. */
export async function thenWaiting<T>(exchange: LssExchange, work: () => Promise<T>): Promise<T> {
  const waiting = lssRequest(lss.SWITCH_GLOBAL, lss.WAITING);
  const result = await work().catch(async (error: unknown) => {
    await exchange.sendAnyway(waiting);
    throw error;
  });
  await exchange.sendLast(waiting);
  return result;
}

/** Runs `work` with that device in the configuration state, or with all of them. */
export function inConfiguration<T>(
  exchange: LssExchange,
  identity: Identity | undefined,
  work: () => Promise<T>,
): Promise<T> {
  return thenWaiting(exchange, async () => {
    if (!identity) await switchGlobal(exchange, lss.CONFIGURATION);
    else if ((await exchange.ask(selectiveFrames(identity), lss.SELECTED)) === undefined) {
      const message = `No device answered to ${lss.identityText(identity)}; compare that with its object 1018, and`;
      throw new CanlinError("TIMEOUT", `${message} ${SILENCE_REMEDY}`, { identity });
    }
    return work();
  });
}

/** The answers of all devices in the configuration state; at least one. */
export async function request(exchange: LssExchange, what: string, specifier: number, value = 0): Promise<number[]> {
  const answers = await exchange.askAll(lssRequest(specifier, value), specifier);
  if (answers.length > 0) return answers;
  throw new CanlinError("TIMEOUT", `No device answered the LSS request to ${what}; ${SILENCE_REMEDY}`);
}

export async function inquireNodeIds(exchange: LssExchange): Promise<number[]> {
  return (await request(exchange, "tell its node-id", lss.INQUIRE_NODE_ID)).map((value) => value & 0xff);
}

/** The answer is `error code, the maker's own code`. `reasons` has the words for code 1 and up. */
async function confirmed(
  exchange: LssExchange,
  what: string,
  [specifier, value]: readonly [number, number],
  reasons: readonly string[],
): Promise<void> {
  const refusal = (await request(exchange, what, specifier, value)).find((answer) => (answer & 0xff) !== 0);
  if (refusal === undefined) return;
  const [errorCode, specificError] = [refusal & 0xff, (refusal >>> 8) & 0xff];
  const code = errorCode === 0xff ? `its maker's error ${specificError}` : `error code ${errorCode}`;
  const reason = reasons[errorCode - 1] ?? `it gave ${code}; see its manual`;
  throw new CanlinError("LSS_ERROR", `A device refused to ${what}: ${reason}`, { errorCode, specificError });
}

export function configureNodeId(exchange: LssExchange, nodeId: number): Promise<void> {
  const what = nodeId === NO_NODE_ID ? "give up its node-id" : `take node-id ${nodeId}`;
  return confirmed(exchange, what, [lss.CONFIGURE_NODE_ID, nodeId], ["that is out of its range; see its manual"]);
}

/** `table selector (0: the standard table), index`. */
export function bitTimingValue(bitrate: number): number {
  return lss.BIT_TIMING_TABLE.indexOf(bitrate) << 8;
}

export function configureBitrate(exchange: LssExchange, bitrate: number): Promise<void> {
  const reasons = ["it does not support that bit rate; choose another"];
  return confirmed(
    exchange,
    `take ${bitrate / 1000} kbit/s`,
    [lss.CONFIGURE_BIT_TIMING, bitTimingValue(bitrate)],
    reasons,
  );
}

/** The switch to waiting must follow while the devices are still at the old rate. */
export function activateBitrate(exchange: LssExchange, switchDelayMs: number): Promise<void> {
  return exchange.send(lssRequest(lss.ACTIVATE_BIT_TIMING, switchDelayMs), switchDelayMs / 2);
}

export function storeConfiguration(exchange: LssExchange): Promise<void> {
  const reasons = ["it cannot store; set store to false", "it could not write its memory; try again"];
  return confirmed(exchange, "store its node-id and bit rate", [lss.STORE_CONFIGURATION, 0], reasons);
}

/** Whether any device of that product lies in both ranges. */
export async function identify(
  exchange: LssExchange,
  { vendorId, productCode }: Pick<Identity, "vendorId" | "productCode">,
  revisions: Range,
  serialNumbers: Range,
): Promise<boolean> {
  const frames = [vendorId, productCode, ...revisions, ...serialNumbers].map((value, i) =>
    lssRequest(lss.IDENTIFY + i, value),
  );
  return (await exchange.poll(frames, lss.IDENTIFIED)).length > 0;
}

export async function identifyUnconfigured(exchange: LssExchange): Promise<boolean> {
  return (await exchange.poll(lssRequest(lss.IDENTIFY_UNCONFIGURED), lss.IDENTIFIED_UNCONFIGURED)).length > 0;
}
