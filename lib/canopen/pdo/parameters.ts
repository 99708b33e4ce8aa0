/** Where a PDO's parameters are, and what a master may want of them. Pure, and shared with the editor. */
import { CanlinError, type ErrorCode, type ErrorDetails } from "../../core/errors";
import { isBlank, mustBe, readInteger, readNumber } from "../../core/values";
import type { CobId } from "../cob-id";
import { RPDO_COMMUNICATION, RPDO_MAPPING, TPDO_COMMUNICATION, TPDO_MAPPING } from "../dictionary/standard-objects";
import type { MappedObject } from "./mapping";

/** As the device sees it: it transmits a TPDO, and receives an RPDO. */
export type PdoDirection = "transmit" | "receive";

export type PdoId = Pick<CobId, "id" | "extended">;

/** What is left out stays as the device has it. */
export interface PdoSetup {
  readonly mapping?: readonly MappedObject[];
  /** 0: at the SYNC after a change. 1 to 240: at every n-th SYNC. 252, 253: on remote request. 254, 255: on events. */
  readonly transmissionType?: number;
  readonly eventTimerMs?: number;
  /** In steps of 0.1 ms. */
  readonly inhibitTimeMs?: number;
  readonly cobId?: PdoId;
}

export function pdoIndexes(direction: PdoDirection, pdo: number): { communication: number; mapping: number } {
  const transmit = direction === "transmit";
  return {
    communication: (transmit ? TPDO_COMMUNICATION : RPDO_COMMUNICATION) + pdo - 1,
    mapping: (transmit ? TPDO_MAPPING : RPDO_MAPPING) + pdo - 1,
  };
}

/** Only the first four PDOs of each direction have a predefined id. */
export function predefinedId(direction: PdoDirection, pdo: number, nodeId: number): PdoId | undefined {
  const base = direction === "transmit" ? 0x080 : 0x100;
  return pdo <= 4 ? { id: base + pdo * 0x100 + nodeId, extended: false } : undefined;
}

export type PdoFailure = (code: ErrorCode, reason: string, details?: ErrorDetails) => CanlinError;

/** Makes errors that start like "PDO 1 of node 5". */
export function pdoFailure(direction: PdoDirection, pdo: number, nodeId: number): PdoFailure {
  const name = `${direction === "transmit" ? "PDO" : "Receive PDO"} ${pdo} of node ${nodeId}`;
  return (code, reason, details) => new CanlinError(code, `${name} ${reason}`, { ...details, nodeId, pdo });
}

export function readTransmissionType(value: unknown, direction: PdoDirection): number | undefined {
  if (isBlank(value)) return undefined;
  const type = readInteger(value, "The transmission type", 0, 255);
  const firstUnsynchronised = direction === "transmit" ? 252 : 254;
  if (type <= 240 || type >= firstUnsynchronised) return type;
  throw mustBe("The transmission type", `0 to 240, or ${firstUnsynchronised} to 255`, value);
}

export function readEventTimer(value: unknown): number | undefined {
  return isBlank(value) ? undefined : readInteger(value, "The event timer (ms)", 0, 0xffff);
}

export function readInhibitTime(value: unknown): number | undefined {
  if (isBlank(value)) return undefined;
  const ms = readNumber(value, "The inhibit time (ms)", 0, 6553.5);
  if (Math.round(ms * 10) / 10 !== ms) throw mustBe("The inhibit time", "a multiple of 0.1 ms", value);
  return ms;
}
