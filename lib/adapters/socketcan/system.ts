/** What the driver needs of the machine. Tests put a kernel of their own behind it. */
import type { BusState } from "../../bus/driver";

/** A frame as the socketcan module gives and takes it. On a remote frame only the length of `data` counts. */
export interface RawMessage {
  readonly id: number;
  readonly data: Buffer;
  readonly ext?: boolean;
  readonly rtr?: boolean;
  readonly err?: boolean;
  /** Only read when sending. */
  readonly fd_brs?: boolean;
  readonly ts_sec?: number;
  readonly ts_usec?: number;
}

export interface RawChannel {
  addListener(event: "onMessage" | "onStopped", listener: (message: RawMessage) => void): void;
  start(): void;
  stop(): void;
  /** Both give -1 on any failure, without its reason. */
  send(message: RawMessage): number;
  sendFD(message: RawMessage): number;
  setRxFilters(filters: readonly { id: number; mask: number }[]): void;
  setErrorFilters(mask: number): void;
}

/** The npm package `socketcan`. */
export interface Binding {
  readonly version: string;
  createRawChannelWithOptions(name: string, options: { timestamps: boolean; non_block_send: boolean }): RawChannel;
}

/** What sysfs says about a network interface. */
export interface InterfaceStatus {
  readonly name: string;
  /** Differs after the interface was removed and made again. */
  readonly index: number;
  readonly isCan: boolean;
  readonly up: boolean;
  readonly fd: boolean;
  /** A controller that is bus off has none. */
  readonly carrier: boolean;
  /** Also grows when a controller is taken down and up. */
  readonly carrierChanges: number;
  readonly receivedFrames: number;
  /** The kernel's driver for the hardware, such as mcp251x. */
  readonly driver?: string;
}

/** What only netlink knows, and `ip` tells. */
export interface Controller {
  /** vcan or vxcan: there is no wire, so nothing is acknowledged. */
  readonly virtual: boolean;
  /** Frames that were sent count as received too. */
  readonly countsOwnFrames: boolean;
  readonly listenOnly: boolean;
  readonly bitrate?: number;
  readonly dataBitrate?: number;
  readonly state?: BusState;
}

export interface System {
  readonly platform: string;
  /** Throws if the module is missing or was not built. */
  loadBinding(): Binding;
  interfaceNames(): string[];
  status(name: string): InterfaceStatus | undefined;
  /** Gives nothing where `ip` is missing or too old. */
  controller(name: string): Promise<Controller | undefined>;
  /** The ids of this process's threads. */
  threads(): string[];
}
