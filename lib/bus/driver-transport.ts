/** The part of the driver contract for an adapter that has transport layers of its own. */
import type { CanlinError } from "../core/errors";
import type { CanFrame } from "../core/frame";

export interface DriverIsoTpSetup {
  readonly txId: Pick<CanFrame, "id" | "extended">;
  readonly rxId: Pick<CanFrame, "id" | "extended">;
  readonly addressing: "normal" | "extended" | "mixed";
  /** The first byte of frames sent, unless the addressing is normal. */
  readonly txAddress?: number;
  readonly paddingByte?: number;
  readonly fd: boolean;
  readonly brs: boolean;
  /** N_Br. */
  readonly flowControlDelayMs: number;
  /** The adapter's own limit for an answer to start; 0 for none. */
  readonly p2Ms: number;
}

export interface DriverIsoTpUser {
  readonly setup: DriverIsoTpSetup;
  /** `address` is the frames' first byte, unless the addressing is normal. */
  received(message: Uint8Array, address?: number): void;
  failed(error: CanlinError): void;
}

/** One CAN channel's ISO-TP. It has one user at a time, and a new link starts with none. */
export interface DriverIsoTp {
  /** Sets the adapter up for this user if it is not, and resolves when the last frame has left. */
  transmit(user: DriverIsoTpUser, message: Uint8Array, signal: AbortSignal): Promise<void>;
  /** Undoes this user's set-up, if the adapter still has it. */
  release(user: DriverIsoTpUser): Promise<void>;
}

export interface DriverLinTransportSetup {
  readonly nad: number;
  readonly stMinMs: number;
  readonly p2MinMs: number;
}

export interface DriverLinTransport {
  /** Sends a request and polls for its answer. Gives undefined if the slave keeps silent. */
  converse(setup: DriverLinTransportSetup, message: Uint8Array, signal: AbortSignal): Promise<Uint8Array | undefined>;
}

/** The longest request of each transport layer that the adapter has. */
export interface TransportLimits {
  readonly isoTp?: number;
  readonly lin?: number;
}
