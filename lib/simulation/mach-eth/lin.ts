import { Id, Refusal } from "../../adapters/mach-eth/protocol";
import { type LinChecksum, MAX_LIN_ID, lengthFromId } from "../../core/lin-frame";
import { type LinTap, type LinTransfer, attachToLinBus, linResponse, readTransfer } from "../lin-bus";
import type { Answer, Board, Handlers } from "./firmware";
import { LinError, LinTransportEngine, type Transfer } from "./lin-transport";

const [TX_ECHO, ENHANCED, AUTOMATIC_LENGTH, AUTOSTART] = [0x80, 0x40, 0x20, 0x10];
const [SLAVE, MASTER, SNIFFER] = [0, 1, 2];
const BITRATES = [undefined, 9600, 19_200, 10_417];
/** Master at 19200 bit/s, with the enhanced checksum, automatic length and the echo. */
const DEFAULT_REGISTER = 0xe6;
const QUEUE_FRAMES = 9;
const PUBLISH = 0x40;
const WAKE_UP = 0x00;

/** The emulator's LIN channel. */
export class LinController {
  private register = DEFAULT_REGISTER;
  private saved = DEFAULT_REGISTER;
  private rxEcho = true;
  /** Set while the channel runs. */
  private tap?: LinTap;
  private queued = 0;
  /** A slave's response by id, or none for an id that it receives. */
  private readonly buffers = new Map<number, Uint8Array | undefined>();
  private readonly transport: LinTransportEngine;

  readonly handlers: Handlers = {
    [Id.LIN_WRITE_CONFIGURATION]: [1, 1, ([register]) => this.configure(register!)],
    [Id.LIN_READ_CONFIGURATION]: [0, 0, () => [this.register]],
    [Id.LIN_SAVE_CONFIGURATION]: [0, 0, () => this.save()],
    [Id.LIN_LOAD_CONFIGURATION]: [0, 0, () => this.configure(this.saved)],
    [Id.LIN_DEFAULT_CONFIGURATION]: [0, 0, () => this.configure(DEFAULT_REGISTER)],
    [Id.LIN_START]: [0, 0, () => this.start()],
    [Id.LIN_STOP]: [0, 0, () => this.stop()],
    [Id.LIN_ECHO_CONF]: [1, 1, ([echo]) => this.setEcho(echo!)],
    [Id.LIN_MASTER_RESPONSE_TX]: [3, 10, (data) => this.refusalOfMaster() ?? this.write(data)],
    [Id.LIN_MASTER_REQUEST_TX]: [1, 1, ([id]) => this.refusalOfMaster() ?? this.read(id! & MAX_LIN_ID)],
    [Id.LIN_DIAG_TIMING]: [4, 4, (data) => this.transport.setTiming(data)],
    [Id.LIN_DIAG_REQUEST]: [1, 20, (data) => this.refusalOfMaster() ?? this.request(data)],
    [Id.LIN_SLAVE_RESPONSE_CONFIG]: [2, 10, (data) => this.setBuffer(data)],
  };

  constructor(
    private readonly board: Board,
    private readonly bus: string,
  ) {
    this.transport = new LinTransportEngine(board, this.transfer);
  }

  get running(): boolean {
    return this.tap !== undefined;
  }

  powerUp(): void {
    this.stop();
    this.register = this.saved;
    this.rxEcho = true;
    this.transport.reset();
    if (this.register & AUTOSTART) this.start();
  }

  stop(): Answer {
    if (!this.tap) return Refusal.NOT_RUNNING;
    this.tap.detach();
    this.tap = undefined;
    this.queued = 0;
    this.transport.abort();
    return [];
  }

  private get mode(): number {
    return (this.register >> 2) & 0x03;
  }

  private get checksum(): LinChecksum {
    return this.register & ENHANCED ? "enhanced" : "classic";
  }

  private configure(register: number): Answer {
    if (this.tap) return Refusal.RUNNING;
    const bitrate = BITRATES[register & 0x03];
    const badRate = !bitrate || (bitrate === 10_417 && !this.board.firmware.lin10417);
    const badMode = ((register >> 2) & 0x03) > SNIFFER || (register & (ENHANCED | AUTOMATIC_LENGTH)) === ENHANCED;
    if (badRate || badMode) return Refusal.CONFIGURATION;
    this.register = register;
    return [];
  }

  private save(): Answer {
    if (this.tap && !this.board.firmware.saveWhileRunning) return Refusal.RUNNING;
    this.saved = this.register;
    this.board.wroteEeprom();
    return [];
  }

  private setEcho(echo: number): Answer {
    this.register = echo & 0x02 ? this.register | TX_ECHO : this.register & ~TX_ECHO;
    this.rxEcho = (echo & 0x01) !== 0;
    return [];
  }

  private start(): Answer {
    if (this.tap) return Refusal.RUNNING;
    this.buffers.clear();
    const respond = (id: number): Uint8Array | undefined => {
      const data = this.buffers.get(id);
      return data && linResponse(id, data, this.checksum);
    };
    this.tap = attachToLinBus(
      this.bus,
      {
        bitrate: () => BITRATES[this.register & 0x03],
        respond,
        receive: (transfer, sent) => this.hear(transfer, sent),
        noise: () => this.board.say(Id.LIN_ERROR, [LinError.BUS, 0]),
        wakeUp: () => this.mode === MASTER && this.board.say(Id.LIN_EVENT, [WAKE_UP]),
      },
      this.board.clock,
    );
    return [];
  }

  private refusalOfMaster(): number | undefined {
    if (!this.tap) return Refusal.NOT_RUNNING;
    if (this.mode !== MASTER) return Refusal.CONFIGURATION;
    return this.queued >= QUEUE_FRAMES ? Refusal.LIN_BUFFER_FULL : undefined;
  }

  private write([first, length, ...data]: Uint8Array): Answer {
    if (length !== data.length) return Refusal.LENGTH;
    const id = first! & MAX_LIN_ID;
    this.transfer(id, data, (outcome) => this.report(Id.LIN_MASTER_RESPONSE_TX, id, outcome, this.register & TX_ECHO));
    return [];
  }

  private read(id: number): Answer {
    this.transfer(id, undefined, (outcome) => {
      if (this.register & TX_ECHO) this.board.say(Id.LIN_MASTER_REQUEST_TX, [id]);
      this.report(Id.LIN_MASTER_REQUEST_RX, id, outcome, this.rxEcho);
    });
    return [];
  }

  private request(data: Uint8Array): Answer {
    if (this.transport.busy) return Refusal.LIN_BUFFER_FULL;
    this.transport.request(data);
    return [];
  }

  private setBuffer([first, length, ...data]: Uint8Array): Answer {
    const [id, publishes] = [first! & MAX_LIN_ID, (first! & PUBLISH) !== 0];
    if (data.length !== (publishes ? length : 0)) return Refusal.LENGTH;
    if (this.mode !== SLAVE || (publishes && length === 0)) return Refusal.CONFIGURATION;
    if (this.buffers.has(id) && !this.board.firmware.replacesBuffers) return Refusal.CONFIGURATION;
    if (!this.buffers.has(id) && this.buffers.size >= this.board.firmware.slaveBuffers) return Refusal.LIN_BUFFER_FULL;
    this.buffers.set(id, publishes ? Uint8Array.from(data) : undefined);
    return [];
  }

  private readonly transfer: Transfer = (id, data, done) => {
    const sent = data && linResponse(id, data, this.checksum);
    this.queued++;
    this.tap?.transfer(id, sent, (transfer) => {
      this.queued--;
      done(this.outcomeOf(transfer, sent));
    });
  };

  private hear(transfer: LinTransfer, sent?: Uint8Array): void {
    const { id } = transfer;
    const outcome = this.outcomeOf(transfer, sent);
    if (sent) this.report(Id.LIN_SLAVE_RESPONSE_TX, id, outcome, this.register & TX_ECHO);
    else if (this.mode === SNIFFER) this.report(this.board.firmware.sniffedId, id, outcome, this.rxEcho);
    else if (this.buffers.has(id)) this.report(Id.LIN_SLAVE_RESPONSE_RX, id, outcome, this.rxEcho);
  }

  /** The frame's data, or an error type. */
  private outcomeOf(transfer: LinTransfer, sent?: Uint8Array): Uint8Array | number {
    const { id, bytes } = transfer;
    if (sent) return Buffer.compare(bytes, sent) === 0 ? sent.slice(0, -1) : LinError.BUS;
    if (bytes.length > 9) return LinError.TOO_LONG;
    const data = readTransfer(transfer, this.checksum, this.register & AUTOMATIC_LENGTH ? undefined : lengthFromId(id));
    return typeof data !== "string" ? data : data === "checksum" ? LinError.CHECKSUM : LinError.TIMEOUT;
  }

  private report(messageId: number, id: number, outcome: Uint8Array | number, echo: boolean | number): void {
    if (typeof outcome === "number") this.board.say(Id.LIN_ERROR, [outcome, id]);
    else if (echo) this.board.say(messageId, [id, outcome.length, ...outcome]);
  }
}
