/** What the emulator's parts share: the ways in which firmware may differ, and the form of a message's handler. */
import type { Cancel, Clock } from "../../core/clock";
import type { Fields, ValuesOf } from "../../core/fields";

/** Each is a point on which the manual is silent or contradicts itself. */
export const FIRMWARE = {
  txConfigLength: { type: "choice", choices: [8, 7], default: 8, help: "The length of message 0x71" },
  rxStateLength: { type: "choice", choices: [4, 2], default: 4, help: "The length of message 0x72" },
  diagnosticAckLength: { type: "choice", choices: [1, 0], default: 1, help: "That of the answers to 0x70 to 0x72" },
  diagnosticIdEcho: { type: "boolean", default: false, help: "Frames with an ISO-TP id in use are echoed" },
  errorsNameChannel: { type: "boolean", default: true, help: "Off, every CAN error frame names channel 0" },
  sniffedId: { type: "choice", choices: [0x52, 0x42], default: 0x52, help: "The message id of a sniffed LIN frame" },
  lin10417: { type: "boolean", default: true, help: "LIN can run at 10417 bit/s" },
  slaveBuffers: { type: "integer", min: 1, max: 64, default: 64, help: "How many ids a LIN slave can hold" },
  replacesBuffers: { type: "boolean", default: true, help: "Off, a LIN slave refuses an id that it already holds" },
  echoWhileRunning: { type: "boolean", default: true, help: "A running CAN channel accepts message 0x66" },
  saveWhileRunning: { type: "boolean", default: true, help: "A running channel can be saved" },
  stoppedTimestamp: { type: "choice", choices: ["error", "zero"], default: "error", help: "A stopped channel's clock" },
  restartAck: { type: "boolean", default: false, help: "A restart is acknowledged" },
  usb: { type: "boolean", default: false, help: "The link is USB: it gets the boot-up notice, and outlasts a restart" },
} as const satisfies Fields;

export type Firmware = ValuesOf<typeof FIRMWARE>;

export interface Board {
  readonly firmware: Firmware;
  readonly clock: Clock;
  /** A message to the host. */
  say(id: number, data: ArrayLike<number>): void;
  wroteEeprom(): void;
}

/** The answer's data, an error code, or nothing if the handler has answered or there is no answer. */
export type Answer = readonly number[] | number | undefined;

/** The shortest and the longest request, and what it does. */
export type Handler = readonly [minLength: number, maxLength: number, run: (data: Uint8Array) => Answer];
export type Handlers = Readonly<Record<number, Handler>>;

/** One timer that replaces its earlier self. */
export class Timer {
  private cancel?: Cancel;

  constructor(private readonly clock: Clock) {}

  start(delayMs: number, action: () => void): void {
    this.stop();
    this.cancel = this.clock.after(delayMs, action);
  }

  stop(): void {
    this.cancel?.();
  }
}
