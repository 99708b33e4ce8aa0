/** The contract between a connection and the code for one kind of adapter. */
import type { Clock } from "../core/clock";
import type { CanlinError } from "../core/errors";
import type { CanFrame } from "../core/frame";
import type { Transport } from "../transport/transport";
import type { DriverIsoTp, DriverLinTransport } from "./driver-transport";
import type { LinDriver, LinHost } from "./lin-driver";
import type { AdapterSettings, CanSettings } from "./settings";

export type BusState = "unknown" | "active" | "warning" | "passive" | "off";

export type Done = (error?: CanlinError) => void;

/** What the adapter says about itself. Plain values only: it goes into messages. */
export interface Identity {
  readonly model: string;
  /** The adapter answers nothing, so an open link is all that is known about it. */
  readonly silent?: true;
  readonly [detail: string]: string | number | boolean | undefined;
}

/** Something that the adapter said by itself, and that is no frame. Its definition lists them. Plain values only. */
export interface Notice {
  readonly name: string;
  readonly [detail: string]: unknown;
}

/** A driver's way to the connection. After the link has ended, calls on it have no effect. */
export interface DriverHost {
  readonly clock: Clock;
  /** A frame from the bus, or an `errorFrame`. Never one that this driver sent. */
  frame(channel: number, frame: CanFrame): void;
  busState(channel: number, state: BusState): void;
  /** A command changed a channel's bit rate or mode. */
  reconfigured(channel: number, settings: CanSettings): void;
  /** Input that could not be decoded: one count per line, message or run of noise. */
  malformed(count: number): void;
  /** A frame that is not passed on because it came before its channel was set up: it may be old, or of another bit rate. */
  discarded(): void;
  /** The adapter reports that it lost received frames. */
  overrun(channel: number): void;
  readonly lin: LinHost;
  notice(notice: Notice): void;
  /** Something that the user should know, though the link works. Each text is logged once. */
  warn(text: string): void;
  /** The adapter has lost its set-up or its place in the protocol: close the link and open it again. */
  lost(error: CanlinError): void;
}

/** The link as a driver sees it. The connection opens and closes it. */
export type DriverLink = Pick<Transport, "write">;

export interface DriverContext<Options, Memory> {
  readonly settings: AdapterSettings<Options>;
  readonly link: DriverLink;
  readonly host: DriverHost;
  /** Outlives reconnects: what was already written to non-volatile memory, and what commands have changed. */
  readonly memory: Partial<Memory>;
}

/** One driver object serves one link, from `open` to `dispose`. A reconnect makes a new one. */
export interface Driver {
  /** How many frames per channel may await their `done` at once. Read after `open`. */
  readonly transmitWindow: number;
  /** Set when frames need no pacing to the bit rate, because there is no wire. */
  readonly unpaced?: boolean;
  /** Needed when the settings have a LIN mode. Read after `open`. */
  readonly lin?: LinDriver;

  /** Bytes from the link, in any chunking. */
  receive(bytes: Uint8Array): void;
  /** In place of `open`: only asks who the adapter is. It joins no bus, and writes no setting. */
  identify(): Promise<Identity>;
  /** Sets the adapter up. A setting that it cannot do rejects with UNSUPPORTED, naming what it can. */
  open(): Promise<Identity>;
  /** Calls `done` once, when the adapter has accepted the frame (or the link has, if it acknowledges nothing). */
  transmit(channel: number, frame: CanFrame, done: Done): void;
  /** The time that a frame takes on the link, where that is slower than the bus and nothing is acknowledged. */
  linkTimeMs?(frame: CanFrame): number;
  /** The adapter's own transport layers. Each is needed if the definition's `transportLimits` names it. */
  isoTp?(channel: number): DriverIsoTp;
  linTransport?(): DriverLinTransport;
  /** Called about once a second; puts nothing on a bus. Rejects when the adapter is silent or has lost its set-up. */
  probe(): Promise<void>;
  /** Takes the adapter off the bus, on a link that still works. */
  close(): Promise<void>;
  /** The link has ended: fail everything pending with `reason`, and stop every timer. */
  dispose(reason: CanlinError): void;
}
