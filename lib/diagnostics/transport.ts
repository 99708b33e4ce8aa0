import type { Emitter } from "../core/emitter";
import type { CanlinError } from "../core/errors";

/** Carries whole messages between a tester and one ECU: ISO-TP or LIN transport, on the host or in an adapter. */
export interface MessageTransport {
  readonly maxLength: number;
  /** A long message has begun to arrive, so the wait for an answer is over though the answer is not. */
  readonly started: Emitter;
  readonly received: Emitter<Uint8Array>;
  /** A message broke off, or the link was lost. */
  readonly failed: Emitter<CanlinError>;
  /** One at a time. Resolves when the last frame has left; after `signal` aborts, no further frame does. */
  send(message: Uint8Array, signal?: AbortSignal): Promise<void>;
  /** Called while an answer is awaited, for a bus on which it must be fetched. Returns what ends the fetching. */
  poll?(): () => void;
  /** Fails what is under way, and stops every timer and subscription. */
  close(): void | Promise<void>;
}
