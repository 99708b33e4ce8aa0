import { Id, Refusal, littleEndian, uint16, uint32 } from "../../adapters/mach-eth/protocol";
import { type CanFrame, canFrame } from "../../core/frame";
import { type CanTap, attachToCanBus } from "../can-bus";
import { DEFAULT_REGISTERS, type Registers, describeRegisters, fromSamplePoint, fromTimeQuanta } from "./can-registers";
import type { Answer, Board, Handlers } from "./firmware";
import { IsoTpEngine } from "./iso-tp";

const QUEUE_FRAMES = 32;
const STUFF_ERROR = 0;
const FORM_ERROR = 1;

/** One CAN channel of the emulator. */
export class CanController {
  readonly isoTp: IsoTpEngine;
  private registers = DEFAULT_REGISTERS;
  private saved = DEFAULT_REGISTERS;
  private mode = describeRegisters(DEFAULT_REGISTERS);
  private echo = 0x03;
  private startedAt = 0;
  /** Set while the channel runs. */
  private tap?: CanTap;
  private queued = 0;
  /** Set while the bus takes no frame. */
  private blocked?: (() => void)[];

  readonly handlers: Handlers = {
    [Id.CAN_WRITE_CONFIGURATION]: [6, 6, (data) => this.configure(fromSamplePoint(data.subarray(1)), data[0])],
    [Id.CAN_WRITE_CONFIG_TIM]: [9, 9, (data) => this.configure(fromTimeQuanta(data.subarray(1)), data[0])],
    [Id.CAN_READ_CONFIGURATION]: [1, 1, () => [this.channel, ...this.registers, this.echo]],
    [Id.CAN_SAVE_CONFIGURATION]: [
      1,
      1,
      () => (this.tap && !this.board.firmware.saveWhileRunning ? Refusal.RUNNING : this.save()),
    ],
    [Id.CAN_LOAD_CONFIGURATION]: [1, 1, () => this.configure(this.saved)],
    [Id.CAN_DEFAULT_CONFIGURATION]: [1, 1, () => this.configure(DEFAULT_REGISTERS)],
    [Id.CAN_ECHO_CONF]: [2, 2, (data) => this.setEcho(data[1]!)],
    [Id.CAN_START_CHANNEL]: [1, 1, () => this.start()],
    [Id.CAN_STOP_CHANNEL]: [1, 1, () => this.stop()],
    [Id.CAN_GET_TIMESTAMP]: [1, 1, () => this.readClock()],
    [Id.CAN_TRANSMIT_FRAME]: [5, 71, (data) => this.transmit(data)],
  };

  constructor(
    private readonly board: Board,
    private readonly bus: string,
    private readonly channel: number,
  ) {
    this.isoTp = new IsoTpEngine(board, channel, {
      refusal: (fd) => this.refusalToSend(fd),
      send: (frame) => this.refusalToSend(frame.fd) ?? this.tap?.send(frame),
    });
  }

  get running(): boolean {
    return this.tap !== undefined;
  }

  /** While the bus is blocked, as by frames of higher priority or with nobody to acknowledge, the queue fills. */
  blockBus(blocked: boolean): void {
    const waiting = this.blocked ?? [];
    this.blocked = blocked ? waiting : undefined;
    if (!blocked) for (const send of waiting) send();
  }

  reportError(type: number): void {
    const channel = this.board.firmware.errorsNameChannel ? this.channel : 0;
    this.board.say(Id.CAN_ERROR_FRAME, [channel, type, ...this.timestamp()]);
  }

  powerUp(): void {
    this.stop();
    this.configure(this.saved);
    this.echo = 0x03;
    this.isoTp.reset();
    if (this.mode.autostart) this.start();
  }

  start(): Answer {
    if (this.tap) return Refusal.RUNNING;
    this.startedAt = this.board.clock.now();
    this.tap = attachToCanBus(this.bus, {
      bitrate: () => this.mode.bitrate,
      receive: (frame) => this.receive(frame),
      noise: () => this.reportError(STUFF_ERROR),
    });
    return [this.channel];
  }

  stop(): Answer {
    if (!this.tap) return Refusal.NOT_RUNNING;
    this.tap.detach();
    this.tap = undefined;
    this.queued = 0;
    this.blocked &&= [];
    this.isoTp.abort();
    return [this.channel];
  }

  timestamp(): number[] {
    const microseconds = this.tap ? Math.floor((this.board.clock.now() - this.startedAt) * 1000) : 0;
    return littleEndian(microseconds, 8);
  }

  private readClock(): Answer {
    if (!this.tap && this.board.firmware.stoppedTimestamp === "error") return Refusal.NOT_RUNNING;
    return [this.channel, ...this.timestamp()];
  }

  private configure(registers: Registers | undefined, firstByte = 0): Answer {
    if (this.tap) return Refusal.RUNNING;
    if (!registers) return Refusal.CONFIGURATION;
    this.registers = registers;
    this.mode = describeRegisters(registers);
    return firstByte & 0x80 ? this.save() : [this.channel];
  }

  private save(): Answer {
    this.saved = this.registers;
    this.board.wroteEeprom();
    return [this.channel];
  }

  private setEcho(echo: number): Answer {
    if (this.tap && !this.board.firmware.echoWhileRunning) return Refusal.RUNNING;
    this.echo = echo & 0x03;
    return [this.channel];
  }

  private refusalToSend(fd: boolean): number | undefined {
    if (!this.tap) return Refusal.NOT_RUNNING;
    return this.mode.silent || (fd && !this.mode.fd) ? Refusal.CONFIGURATION : undefined;
  }

  /** `channel flags id(2 or 4) length data` */
  private transmit(data: Uint8Array): Answer {
    const flag = (bit: number): boolean => (data[1]! & (1 << bit)) !== 0;
    const [extended, remote, brs, fd] = [flag(0), flag(1), flag(2), flag(4)];
    const dataAt = extended ? 7 : 5;
    const length = data[dataAt - 1];
    if (length === undefined || (!remote && data.length !== dataAt + length)) return Refusal.LENGTH;
    const refusal = this.refusalToSend(fd) ?? (this.queued >= QUEUE_FRAMES ? Refusal.FIFO_FULL : undefined);
    if (refusal) return refusal;
    let frame: CanFrame;
    try {
      const id = extended ? uint32(data, 2) : uint16(data, 2);
      frame = canFrame({ id, extended, remote, fd, brs, length, data: remote ? [] : data.subarray(dataAt) });
    } catch {
      return Refusal.CONFIGURATION;
    }

    const tap = this.tap!;
    const send = (): void =>
      tap.send(frame, () => {
        if (this.tap !== tap) return;
        this.queued--;
        if (this.echo & 0x02 && !this.isoTp.hidesEchoOf(frame)) this.report(Id.CAN_TRANSMIT_FRAME, frame);
      });
    this.queued++;
    if (this.blocked) this.blocked.push(send);
    else send();
    return [this.channel];
  }

  private receive(frame: CanFrame): void {
    if (frame.fd && !this.mode.fd) this.reportError(FORM_ERROR);
    else if (!this.isoTp.receive(frame) && this.echo & 0x01) this.report(Id.CAN_RECEIVED_FRAME, frame);
  }

  /** `channel flags microseconds(8) id(2 or 4) length data` */
  private report(messageId: number, { id, extended, remote, brs, fd, length, data }: CanFrame): void {
    const flags = Number(extended) | (Number(remote) << 1) | (Number(brs) << 2) | (Number(fd) << 4);
    const idBytes = littleEndian(id, extended ? 4 : 2);
    this.board.say(messageId, [this.channel, flags, ...this.timestamp(), ...idBytes, length, ...data]);
  }
}
