import type { Emitter } from "../core/emitter";
import type { CanlinError } from "../core/errors";

/**
 * - `closed`: nobody has asked for the link, or it was closed on request.
 * - `connecting`: the first seconds after `open`. Requests wait.
 * - `connected`: up and set up.
 * - `disconnected`: lost or never reached, and being retried. Requests fail at once.
 */
export type LinkState = "closed" | "connecting" | "connected" | "disconnected";

/** What a service needs to know of the connection under its channel. */
export interface Link {
  /** For messages: "SLCAN on /dev/ttyUSB0". */
  readonly name: string;
  readonly state: LinkState;
  readonly stateChanged: Emitter<LinkState>;
  /** The NOT_CONNECTED error that a request gets now, or undefined if it may go ahead or wait. */
  refusal(): CanlinError | undefined;
}
