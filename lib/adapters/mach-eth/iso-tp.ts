/** The device's own ISO-TP on one CAN channel: configure it, send requests, hear responses. */
import { Emitter } from "../../core/emitter";
import { CanlinError, hasCode } from "../../core/errors";
import { type CanFrame, MAX_STANDARD_ID } from "../../core/frame";
import { hex } from "../../core/text";
import { Turns } from "../../core/turns";
import { invalid, mustBe } from "../../core/values";
import type { MachContext } from "./context";
import type { Exchange } from "./exchange";
import { Outcome, isResponsePending } from "./outcome";
import { HEADER_BYTES, Id, Refusal, TRAILER_BYTES, littleEndian, tolerate } from "./protocol";

/** In the order of their codes. */
export const ADDRESSINGS = ["normal", "extended", "mixed"] as const;
/** A message holds 400 bytes, the channel and the target address among them. */
export const MAX_REQUEST_BYTES = 398;
export const DEFAULT_PADDING_BYTE = 0xcc;
const MAX_DATAGRAM_BYTES = 200;
const MAX_UDP_REQUEST_BYTES = MAX_DATAGRAM_BYTES - HEADER_BYTES - TRAILER_BYTES - 2;
/** UDS's default P2*, and how often an ECU may ask for it. */
const PENDING_TIMEOUT_MS = 5000;
const MAX_PENDING_RESPONSES = 20;

const TIMEOUTS: Readonly<Record<number, string>> = {
  1: "the response broke off (N_Cr); check the bus",
  2: "no flow control came (N_Bs); check both ids, the addressing and the ECU's power",
  3: "no response came (P2); check both ids, the addressing and the ECU's power",
};

interface Address {
  readonly id: number;
  readonly extended: boolean;
  readonly addressing: (typeof ADDRESSINGS)[number];
}

export interface IsoTpReceive extends Address {
  /** N_Br. */
  readonly flowControlDelayMs: number;
}

export interface IsoTpTransmit extends Address {
  readonly addressExtension: number;
  readonly fd: boolean;
  readonly brs: boolean;
  readonly padding: boolean;
  readonly paddingByte: number;
  readonly echo: boolean;
}

export interface IsoTpReception {
  readonly enabled: boolean;
  /** 0 leaves the time-out to the host. */
  readonly p2Ms: number;
}

export interface IsoTpSetup {
  receive?: IsoTpReceive;
  transmit?: IsoTpTransmit;
  reception?: IsoTpReception;
}

export interface IsoTpMessage {
  readonly data: Uint8Array;
  readonly targetAddress?: number;
  readonly addressExtension?: number;
}

export class DeviceIsoTp {
  /** Every response, whether or not a request waits for it. */
  readonly responses = new Emitter<IsoTpMessage>();
  private readonly setup: IsoTpSetup;
  private readonly turns = new Turns("diagnostic requests", 64);
  private readonly outcome: Outcome<IsoTpMessage>;
  private pendingResponses = 0;

  constructor(
    private readonly context: MachContext,
    private readonly exchange: Exchange,
    private readonly channel: number,
    private readonly refusalToSend: (fd: boolean) => CanlinError | undefined,
  ) {
    this.setup = (context.memory.isoTp ??= [])[channel] ??= {};
    this.outcome = new Outcome(exchange, context.host.clock);
  }

  /** `channel id(4) flags N_Br(2)` */
  async configureReceive(receive: IsoTpReceive): Promise<void> {
    const data = [...this.addressBytes(receive, 0), ...littleEndian(receive.flowControlDelayMs, 2)];
    await this.exchange.insist(Id.CAN_DIAG_RX_CONFIG, data);
    this.setup.receive = receive;
  }

  /** `channel id(4) flags addressExtension paddingByte`. Some firmware takes no padding byte. */
  async configureTransmit(transmit: IsoTpTransmit): Promise<void> {
    const { echo, fd, brs, padding, paddingByte, addressExtension } = transmit;
    if (brs && !fd) throw invalid("Only a CAN FD frame can switch its bit rate; set fd to true, or clear brs");
    const flags = (echo ? 0x08 : 0) | (fd ? 0x10 : 0) | (brs ? 0x20 : 0) | (padding ? 0x40 : 0);
    const short = [...this.addressBytes(transmit, flags), addressExtension];
    if (!(await this.accepts(Id.CAN_DIAG_TX_CONFIG, [...short, paddingByte]))) {
      if (padding && paddingByte !== DEFAULT_PADDING_BYTE) {
        throw new CanlinError("UNSUPPORTED", "This MACH-ETH pads with 0xCC only; use that, or update its firmware");
      }
      await this.exchange.insist(Id.CAN_DIAG_TX_CONFIG, short);
    }
    this.setup.transmit = transmit;
  }

  /** While it is on, the device keeps the receive id's frames to itself, and answers them with flow control. */
  async setReception(reception: IsoTpReception): Promise<void> {
    if (reception.enabled) {
      if (!this.setup.receive) throw this.notYet("has no receive id", "rx-configuration");
      this.requireSending();
    }
    await this.writeReception(reception);
    this.setup.reception = reception;
  }

  /** While reception is on, the device may give no echo for a frame with either id. */
  owns(frame: CanFrame): boolean {
    const { receive, transmit, reception } = this.setup;
    return reception?.enabled === true && (isAddressOf(frame, transmit) || isAddressOf(frame, receive));
  }

  /** Resolves when the device has taken the message. */
  send(data: Uint8Array, targetAddress = 0): Promise<void> {
    return this.turns.run(async () => {
      await this.exchange.ask(Id.CAN_DIAG_REQUEST, this.requestBytes(data, targetAddress));
    });
  }

  /** Gives the first response that is not "response pending". */
  request(data: Uint8Array, timeoutMs: number, targetAddress = 0): Promise<IsoTpMessage> {
    return this.turns.run(() => {
      const bytes = this.requestBytes(data, targetAddress);
      if (!this.setup.reception?.enabled) throw this.notYet("receives no responses", "rx-state");
      this.pendingResponses = 0;
      return this.outcome.request(Id.CAN_DIAG_REQUEST, bytes, timeoutMs, () =>
        this.timeout("no response came in time; check both ids, the addressing and the ECU's power"),
      );
    });
  }

  /** After the channel's start. Reception that an earlier connection left on would hide frames and answer them. */
  async restore(): Promise<void> {
    const { receive, transmit, reception } = this.setup;
    if (receive) await this.configureReceive(receive);
    if (transmit) await this.configureTransmit(transmit);
    await this.writeReception(reception ?? { enabled: false, p2Ms: 0 }).catch((error) => {
      if (reception || !hasCode(error, "REFUSED", "UNSUPPORTED")) throw error;
    });
  }

  /** `channel targetAddress addressExtension data` */
  receiveResponse(bytes: Uint8Array): void {
    const message = decodeMessage(bytes, this.setup.receive);
    this.responses.emit(message);
    const taken = isResponsePending(message.data)
      ? ++this.pendingResponses <= MAX_PENDING_RESPONSES && this.outcome.extend(PENDING_TIMEOUT_MS)
      : this.outcome.settle(message);
    if (!taken) this.notify("can-diagnostic-response", plainMessage(message));
  }

  receiveEcho(bytes: Uint8Array): void {
    this.notify("can-diagnostic-sent", plainMessage(decodeMessage(bytes, this.setup.transmit)));
  }

  receiveTimeout(code: number): void {
    const reason = TIMEOUTS[code] ?? `the device gives reason ${code}, which is not in its manual`;
    if (!this.outcome.settle(this.timeout(reason))) this.notify("can-diagnostic-timeout", { reason });
  }

  dispose(reason: CanlinError): void {
    this.outcome.settle(reason);
  }

  /** `channel enabled P2(2)`. Some firmware takes no P2. */
  private async writeReception({ enabled, p2Ms }: IsoTpReception): Promise<void> {
    const short = [this.channel, Number(enabled)];
    if (await this.accepts(Id.CAN_DIAG_CHANGE_RX_STATE, [...short, ...littleEndian(p2Ms, 2)])) return;
    await this.exchange.insist(Id.CAN_DIAG_CHANGE_RX_STATE, short);
    if (p2Ms > 0) this.context.host.warn("This MACH-ETH has no P2 time-out, so only a request's timeoutMs applies");
  }

  /** False if the firmware wants another length. */
  private async accepts(id: number, data: number[]): Promise<boolean> {
    return (await this.exchange.insist(id, data).catch(tolerate(Refusal.LENGTH))) !== undefined;
  }

  private addressBytes({ id, extended, addressing }: Address, flags: number): number[] {
    if (!extended && id > MAX_STANDARD_ID) throw invalid(`Id 0x${hex(id, 3)} does not fit 11 bits; set ext to true`);
    return [this.channel, ...littleEndian(id, 4), flags | (ADDRESSINGS.indexOf(addressing) << 1) | Number(extended)];
  }

  private requestBytes(data: Uint8Array, targetAddress: number): number[] {
    if (data.length < 1 || data.length > MAX_REQUEST_BYTES) {
      throw mustBe("A request for the device's own ISO-TP", `1 to ${MAX_REQUEST_BYTES} bytes`, data.length);
    }
    if (this.context.settings.link.kind === "udp" && data.length > MAX_UDP_REQUEST_BYTES) {
      throw new CanlinError("UNSUPPORTED", `Over UDP a request holds at most ${MAX_UDP_REQUEST_BYTES} bytes; use TCP`);
    }
    this.requireSending();
    return [this.channel, targetAddress, ...data];
  }

  /** Without a transmit id of ours, the device would send on whichever one it has. */
  private requireSending(): void {
    const { transmit } = this.setup;
    if (!transmit) throw this.notYet("has no transmit id", "tx-configuration");
    const refusal = this.refusalToSend(transmit.fd);
    if (refusal) throw refusal;
  }

  private notYet(lack: string, command: string): CanlinError {
    return invalid(`ISO-TP on CAN channel ${this.channel} ${lack} yet; run write-can-diagnostic-${command} first`);
  }

  private timeout(reason: string): CanlinError {
    const { channel } = this;
    return new CanlinError("TIMEOUT", `The diagnostic request on CAN channel ${channel} failed: ${reason}`, {
      channel,
    });
  }

  private notify(name: string, details: object): void {
    this.context.host.notice({ name, channel: this.channel, ...details });
  }
}

function isAddressOf(frame: CanFrame, address: Address | undefined): boolean {
  return frame.id === address?.id && frame.extended === address.extended;
}

function decodeMessage(bytes: Uint8Array, address: Address | undefined): IsoTpMessage {
  return {
    data: bytes.slice(3),
    ...(address?.addressing === "extended" && { targetAddress: bytes[1] }),
    ...(address?.addressing === "mixed" && { addressExtension: bytes[2] }),
  };
}

export function plainMessage(message: { readonly data: Uint8Array }): Record<string, unknown> {
  return { ...message, data: [...message.data] };
}
