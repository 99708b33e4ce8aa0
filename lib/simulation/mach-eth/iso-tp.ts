/** The emulator's ISO 15765-2 on one CAN channel. */
import { Id, Refusal, uint16, uint32 } from "../../adapters/mach-eth/protocol";
import { type CanFrame, FD_LENGTHS, MAX_EXTENDED_ID, MAX_STANDARD_ID, canFrame } from "../../core/frame";
import { type Answer, type Board, type Handlers, Timer } from "./firmware";

const [EXTENDED_ID, EXTENDED_ADDRESS, MIXED_ADDRESS, ECHO, FD, BRS, PADDING] = [1, 2, 4, 8, 16, 32, 64];
const ADDRESSED = EXTENDED_ADDRESS | MIXED_ADDRESS;
const [SINGLE, FIRST, CONSECUTIVE, FLOW_CONTROL] = [0x00, 0x10, 0x20, 0x30];
const [CONTINUE, WAIT, OVERFLOW] = [0, 1, 2];
const [N_CR, N_BS, P2] = [1, 2, 3];
const NETWORK_TIMEOUT_MS = 1000;
const MAX_MESSAGE_BYTES = 400;
const MAX_RESPONSE_BYTES = MAX_MESSAGE_BYTES - 3;
const UNUSED = 0xff;

interface Controller {
  refusal(fd: boolean): number | undefined;
  send(frame: CanFrame): void;
}

const FACTORY = {
  rx: { id: 0, flags: 0, delayMs: 0 },
  tx: { id: 0, flags: 0, extension: 0, padding: 0xcc },
  enabled: false,
  p2Ms: 0,
};

export class IsoTpEngine {
  readonly handlers: Handlers;
  private setup = { ...FACTORY };
  private targetAddress = 0;
  private sending?: { readonly data: Uint8Array; offset: number; sequence: number; awaitsFlowControl: boolean };
  private receiving?: { readonly length: number; readonly data: number[]; sequence: number };
  private readonly sendTimer: Timer;
  private readonly receiveTimer: Timer;
  private readonly responseTimer: Timer;

  constructor(
    private readonly board: Board,
    private readonly channel: number,
    private readonly controller: Controller,
  ) {
    const { clock, firmware } = board;
    [this.sendTimer, this.receiveTimer, this.responseTimer] = [new Timer(clock), new Timer(clock), new Timer(clock)];
    this.handlers = {
      [Id.CAN_DIAG_RX_CONFIG]: [8, 8, (data) => this.configureReceive(data)],
      [Id.CAN_DIAG_TX_CONFIG]: [
        firmware.txConfigLength,
        firmware.txConfigLength,
        (data) => this.configureTransmit(data),
      ],
      [Id.CAN_DIAG_CHANGE_RX_STATE]: [
        firmware.rxStateLength,
        firmware.rxStateLength,
        (data) => this.setReception(data),
      ],
      [Id.CAN_DIAG_REQUEST]: [3, MAX_MESSAGE_BYTES, (data) => this.request(data)],
    };
  }

  reset(): void {
    this.setup = { ...FACTORY };
  }

  abort(): void {
    this.sending = this.receiving = undefined;
    for (const timer of [this.sendTimer, this.receiveTimer, this.responseTimer]) timer.stop();
  }

  /** True if the frame is the transport layer's, and not for the host. */
  receive(frame: CanFrame): boolean {
    const { rx, enabled } = this.setup;
    if (!hasId(frame, rx) || frame.remote) return false;
    const address = frame.data[0]!;
    const bytes = frame.data.subarray(rx.flags & ADDRESSED ? 1 : 0);
    const [type, low] = [bytes[0]! & 0xf0, bytes[0]! & 0x0f];
    if (type === FLOW_CONTROL && bytes.length >= 3) this.followFlowControl(low, bytes[1]!, bytes[2]!);
    if (!enabled || bytes.length < 2) return enabled;
    if (type === SINGLE) {
      const [at, length] = frame.length > 8 ? [2, bytes[1]!] : [1, low];
      if (length > 0 && at + length <= bytes.length) this.respond(address, bytes.subarray(at, at + length));
    } else if (type === FIRST) this.begin((low << 8) | bytes[1]!, bytes.subarray(2));
    else if (type === CONSECUTIVE) this.append(address, low, bytes.subarray(1));
    return true;
  }

  hidesEchoOf(frame: CanFrame): boolean {
    const { rx, tx, enabled } = this.setup;
    return enabled && !this.board.firmware.diagnosticIdEcho && (hasId(frame, tx) || hasId(frame, rx));
  }

  private get acknowledgement(): Answer {
    return this.board.firmware.diagnosticAckLength === 1 ? [this.channel] : [];
  }

  private configureReceive(data: Uint8Array): Answer {
    if (!isValidAddress(data)) return Refusal.CONFIGURATION;
    this.setup.rx = { id: uint32(data, 1), flags: data[5]!, delayMs: Math.min(uint16(data, 6), 900) };
    return this.acknowledgement;
  }

  private configureTransmit(data: Uint8Array): Answer {
    if (!isValidAddress(data) || (data[5]! & (FD | BRS)) === BRS) return Refusal.CONFIGURATION;
    this.abort();
    this.setup.tx = { id: uint32(data, 1), flags: data[5]!, extension: data[6]!, padding: data[7] ?? 0xcc };
    return this.acknowledgement;
  }

  private setReception(data: Uint8Array): Answer {
    this.abort();
    this.setup.enabled = data[1] !== 0;
    this.setup.p2Ms = data.length > 2 ? Math.min(uint16(data, 2), 32_767) : 0;
    return this.acknowledgement;
  }

  /** What a frame holds after its address byte. */
  private get room(): number {
    const { flags } = this.setup.tx;
    return (flags & FD ? 64 : 8) - (flags & ADDRESSED ? 1 : 0);
  }

  private request(bytes: Uint8Array): Answer {
    const { flags } = this.setup.tx;
    const refusal = this.controller.refusal(Boolean(flags & FD)) ?? (this.sending && Refusal.FIFO_FULL);
    if (refusal) return refusal;
    this.board.say(Id.CAN_DIAG_REQUEST, [this.channel]);
    this.responseTimer.stop();
    this.targetAddress = bytes[1]!;
    const data = bytes.slice(2);
    const { length } = data;
    const { room } = this;
    if (length <= Math.max(flags & ADDRESSED ? 6 : 7, room - 2)) {
      this.put(length <= (flags & ADDRESSED ? 6 : 7) ? [SINGLE | length, ...data] : [SINGLE, length, ...data]);
      this.finish(data);
    } else {
      this.put([FIRST | (length >> 8), length & 0xff, ...data.subarray(0, room - 2)]);
      this.sending = { data, offset: room - 2, sequence: 1, awaitsFlowControl: false };
      this.awaitFlowControl();
    }
    return undefined;
  }

  private awaitFlowControl(): void {
    this.sending!.awaitsFlowControl = true;
    this.sendTimer.start(NETWORK_TIMEOUT_MS, () => this.timeOut(N_BS));
  }

  /** A separation time of F1 to F9 is below a millisecond; the reserved ones count as the longest. */
  private followFlowControl(status: number, blockSize: number, separation: number): void {
    if (!this.sending?.awaitsFlowControl) return;
    if (status === WAIT) return this.awaitFlowControl();
    if (status !== CONTINUE) return this.abort();
    this.sendTimer.stop();
    this.sending.awaitsFlowControl = false;
    this.sendBlock(blockSize || Infinity, separation >= 0xf1 && separation <= 0xf9 ? 1 : Math.min(separation, 127));
  }

  private sendBlock(frames: number, pauseMs: number): void {
    const sending = this.sending!;
    const start = sending.offset;
    sending.offset += this.room - 1;
    this.put([CONSECUTIVE | (sending.sequence++ & 0x0f), ...sending.data.subarray(start, sending.offset)]);
    if (sending.offset >= sending.data.length) this.finish(sending.data);
    else if (frames === 1) this.awaitFlowControl();
    else if (pauseMs === 0) this.sendBlock(frames - 1, 0);
    else this.sendTimer.start(pauseMs, () => this.sendBlock(frames - 1, pauseMs));
  }

  private finish(data: Uint8Array): void {
    const { tx, enabled, p2Ms } = this.setup;
    this.sending = undefined;
    const extension = tx.flags & MIXED_ADDRESS ? tx.extension : UNUSED;
    if (tx.flags & ECHO) this.board.say(Id.CAN_DIAG_REQUEST, [this.channel, this.targetAddress, extension, ...data]);
    if (enabled && p2Ms > 0) this.responseTimer.start(p2Ms, () => this.timeOut(P2));
  }

  private begin(length: number, data: Uint8Array): void {
    if (length === 0 || length > MAX_RESPONSE_BYTES) return this.put([FLOW_CONTROL | OVERFLOW, 0, 0]);
    if (length <= data.length) return;
    this.responseTimer.stop();
    this.receiving = { length, data: [...data], sequence: 1 };
    const invite = (): void => {
      this.put([FLOW_CONTROL | CONTINUE, 0, 0]);
      this.awaitConsecutive();
    };
    if (this.setup.rx.delayMs === 0) invite();
    else this.receiveTimer.start(this.setup.rx.delayMs, invite);
  }

  private awaitConsecutive(): void {
    this.receiveTimer.start(NETWORK_TIMEOUT_MS, () => this.timeOut(N_CR));
  }

  /** A frame out of sequence ends the message without a word. */
  private append(address: number, sequence: number, data: Uint8Array): void {
    const { receiving } = this;
    if (!receiving) return;
    if (sequence !== (receiving.sequence++ & 0x0f)) return this.abort();
    if (receiving.data.push(...data) < receiving.length) this.awaitConsecutive();
    else this.respond(address, receiving.data.slice(0, receiving.length));
  }

  private respond(address: number, data: Iterable<number>): void {
    const { flags } = this.setup.rx;
    this.receiving = undefined;
    this.receiveTimer.stop();
    this.responseTimer.stop();
    const addresses = [flags & EXTENDED_ADDRESS ? address : UNUSED, flags & MIXED_ADDRESS ? address : UNUSED];
    this.board.say(Id.CAN_DIAG_RESPONSE, [this.channel, ...addresses, ...data]);
  }

  private timeOut(reason: number): void {
    this.abort();
    this.board.say(Id.CAN_DIAG_TIMEOUT, [this.channel, reason]);
  }

  private put(bytes: number[]): void {
    const { id, flags, extension, padding } = this.setup.tx;
    const data = flags & ADDRESSED ? [flags & MIXED_ADDRESS ? extension : this.targetAddress, ...bytes] : bytes;
    const length = FD_LENGTHS.find((size) => size >= Math.max(data.length, flags & PADDING ? 8 : 0))!;
    while (data.length < length) data.push(padding);
    const has = (flag: number): boolean => (flags & flag) !== 0;
    this.controller.send(canFrame({ id, extended: has(EXTENDED_ID), fd: has(FD), brs: has(BRS), data }));
  }
}

function hasId(frame: CanFrame, { id, flags }: { id: number; flags: number }): boolean {
  return frame.id === id && frame.extended === Boolean(flags & EXTENDED_ID);
}

/** `channel id(4) flags` */
function isValidAddress(data: Uint8Array): boolean {
  const flags = data[5]!;
  return (
    uint32(data, 1) <= (flags & EXTENDED_ID ? MAX_EXTENDED_ID : MAX_STANDARD_ID) && (flags & ADDRESSED) !== ADDRESSED
  );
}
