import { type LinDriver, type LinFault, type LinLayout, type LinPublication, linError } from "../../bus/lin-driver";
import type { LinSettings } from "../../bus/settings";
import { CanlinError } from "../../core/errors";
import { type LinFrame, MAX_LIN_ID, checksumTypeOf, linFrameTimeMs, linIdText } from "../../core/lin-frame";
import type { MachContext } from "./context";
import type { Exchange } from "./exchange";
import { LinControl } from "./lin-control";
import { DeviceLinTransport } from "./lin-transport";
import { Outcome } from "./outcome";
import { Id, refusalError } from "./protocol";

/** In the order of their codes. */
const FAULTS: readonly LinFault[] = [
  { kind: "checksum" },
  { kind: "bus" },
  { kind: "no-response" },
  { kind: "framing", detail: "the answer is too long" },
];
const WAKE_UP = 0x00;

/** The frames of the device's LIN channel. */
export class LinPort implements LinDriver {
  readonly control: LinControl;
  readonly transport: DeviceLinTransport;
  private readonly outcome: Outcome<LinFrame | undefined>;
  /** The frame that `read` or `write` has under way. */
  private current?: { readonly id: number; readonly own: boolean };

  constructor(
    private readonly context: MachContext,
    private readonly exchange: Exchange,
    private readonly settings: LinSettings,
  ) {
    this.control = new LinControl(context, exchange, settings);
    this.transport = new DeviceLinTransport(context, exchange, this.control);
    this.outcome = new Outcome(exchange, context.host.clock);
  }

  /** The device finds the length by itself, so a wrong one shows only here. */
  read({ id, length, checksum }: LinLayout): Promise<LinFrame> {
    return this.control.onBus(id, checksum, async () => {
      if (!this.control.setup.rxEcho) {
        throw new CanlinError("REFUSED", "A command has turned LIN reception off; run write-lin-echo with rxEcho");
      }
      const frame = (await this.transfer(id, length, false, Id.LIN_MASTER_REQUEST_TX, [id]))!;
      if (frame.data.length === length) return frame;
      const detail = `the slave sent ${frame.data.length} bytes, not ${length}`;
      throw linError({ kind: frame.data.length < length ? "incomplete" : "checksum", id, detail });
    });
  }

  async write({ id, data, checksum }: LinPublication): Promise<void> {
    const bytes = [id, data.length, ...data];
    await this.control.onBus(id, checksum, () =>
      this.transfer(id, data.length, true, Id.LIN_MASTER_RESPONSE_TX, bytes),
    );
  }

  async setResponse({ id, data, checksum }: LinPublication): Promise<void> {
    if (checksumTypeOf(id, this.settings.checksum) !== checksum) {
      throw new CanlinError("UNSUPPORTED", `${this.oneChecksum(id)} cannot be answered with the ${checksum} one`);
    }
    await this.control.setBuffer(id, data);
  }

  clearResponse(id: number): Promise<void> {
    return this.control.setBuffer(id);
  }

  /** It only warns of a checksum type that cannot be heard: a refusal would also fail every later link's set-up. */
  async expect({ id, checksum }: LinLayout): Promise<void> {
    if (checksumTypeOf(id, this.settings.checksum) !== checksum) {
      this.context.host.warn(`${this.oneChecksum(id)} shows as a checksum error if it comes with the ${checksum} one`);
    }
    if (this.settings.mode === "slave" && !this.control.hasBuffer(id)) await this.control.setBuffer(id);
  }

  /** `id length data`, and perhaps a checksum. False if the message is malformed. */
  receiveFrame(bytes: Uint8Array, own: boolean): boolean {
    const length = bytes[1] ?? 0;
    if (bytes.length < 2 + length || length > 8) return false;
    const { host } = this.context;
    if (!this.control.started) {
      host.discarded();
      return true;
    }
    const id = bytes[0]! & MAX_LIN_ID;
    if (length === 0) {
      this.report({ kind: "no-response", id });
      return true;
    }
    const frame = { id, data: bytes.slice(2, 2 + length), timestampMs: host.clock.epochMs() };
    const stray = (): void => host.lin.frame(frame, own);
    if (this.current?.id === id && this.current.own === own) this.outcome.offer(frame, stray);
    else stray();
    return true;
  }

  /** `type id` */
  receiveError([type, id]: Uint8Array): void {
    const fault = FAULTS[type!] ?? { kind: "bus", detail: `error type ${type}` };
    if (this.control.started) this.report({ ...fault, id: id! & MAX_LIN_ID });
  }

  /** `code messageId`, after the request's acknowledgement. False if it ends no request. */
  receiveRefusal([code, messageId]: Uint8Array): boolean {
    const error = refusalError(code!, messageId!);
    if (messageId === Id.LIN_DIAG_REQUEST) return this.transport.receiveRefusal(error);
    const reading = messageId === Id.LIN_MASTER_REQUEST_TX || messageId === Id.LIN_MASTER_REQUEST_RX;
    return (this.current?.own ? messageId === Id.LIN_MASTER_RESPONSE_TX : reading) && this.outcome.settle(error);
  }

  receiveEvent(event: number): void {
    if (event === WAKE_UP) this.context.host.lin.wakeUp();
    else this.context.host.notice({ name: "lin-event", event });
  }

  dispose(reason: CanlinError): void {
    this.outcome.settle(reason);
    this.transport.dispose(reason);
  }

  private report(fault: LinFault): void {
    const stray = (): void => {
      this.transport.receiveFault(fault);
      this.context.host.lin.fault(fault);
    };
    if (this.current?.id === fault.id) this.outcome.offer(linError(fault), stray);
    else stray();
  }

  /** Without its echo, a frame counts as sent once it has had its time on the bus and no error has come. */
  private transfer(
    id: number,
    length: number,
    own: boolean,
    messageId: number,
    data: number[],
  ): Promise<LinFrame | undefined> {
    const { txEcho, bitrate } = this.control.setup;
    this.current = { id, own };
    if (own && !txEcho) return this.outcome.request(messageId, data, 1.4 * linFrameTimeMs(8, bitrate), () => undefined);
    const overTcp = this.context.settings.link.kind === "tcp";
    const stopPrompting = overTcp ? this.exchange.prompt(linFrameTimeMs(length, bitrate)) : undefined;
    const expired = (): CanlinError => {
      const message = `The MACH-ETH did not say how LIN frame 0x${linIdText(id)} ended; check the LIN bus's supply`;
      return new CanlinError("TIMEOUT", message, { linid: id });
    };
    return this.outcome.request(messageId, data, this.exchange.timeoutMs, expired).finally(stopPrompting);
  }

  private oneChecksum(id: number): string {
    const { mode, checksum } = this.settings;
    return `As a LIN ${mode}, the MACH-ETH has only its settings' checksum type (${checksum}), so id 0x${linIdText(id)}`;
  }
}
