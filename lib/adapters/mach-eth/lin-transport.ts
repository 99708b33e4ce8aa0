/** The device's own LIN transport layer, as master: configure it, send requests, hear responses. */
import { type LinFault, linError } from "../../bus/lin-driver";
import { Emitter } from "../../core/emitter";
import { CanlinError } from "../../core/errors";
import { MASTER_REQUEST_ID, SLAVE_RESPONSE_ID, linFrameTimeMs } from "../../core/lin-frame";
import { mustBe } from "../../core/values";
import { codeText } from "../shared/code-text";
import type { MachContext } from "./context";
import type { Exchange } from "./exchange";
import { plainMessage } from "./iso-tp";
import { DEFAULT_LIN_TIMING, type LinTiming } from "./lin-configuration";
import type { LinControl } from "./lin-control";
import { Outcome, isResponsePending } from "./outcome";
import { Id, Refusal, littleEndian, tolerate } from "./protocol";

/** A message holds 20 bytes, the NAD among them. */
export const MAX_LIN_REQUEST_BYTES = 19;
/** The longest request and the longest response take four frames each, and the device polls three times. */
const MAX_FRAMES = 8;
const MAX_POLLS = 3;

export interface LinMessage {
  readonly nad: number;
  readonly data: Uint8Array;
}

export class DeviceLinTransport {
  /** Every response, whether or not a request waits for it. */
  readonly responses = new Emitter<LinMessage>();
  private readonly outcome: Outcome<LinMessage>;
  /** An earlier connection may have left other times, so they are written before this link's first request. */
  private configured = false;

  constructor(
    private readonly context: MachContext,
    private readonly exchange: Exchange,
    private readonly control: LinControl,
  ) {
    this.outcome = new Outcome(exchange, context.host.clock);
  }

  /** `STmin(2) P2(2)` */
  async configure(timing: LinTiming): Promise<void> {
    const data = [...littleEndian(timing.stMinMs, 2), ...littleEndian(timing.p2Ms, 2)];
    await this.exchange.insist(Id.LIN_DIAG_TIMING, data);
    this.context.memory.linTiming = timing;
    this.configured = true;
  }

  /** The bus carries nothing else until the response has come, or the device has given up. */
  async request(nad: number, data: Uint8Array): Promise<LinMessage> {
    const { control } = this;
    if (control.settings.mode !== "master") {
      throw new CanlinError("UNSUPPORTED", "Only a LIN master sends diagnostic requests; set the LIN mode to master");
    }
    if (data.length < 1 || data.length > MAX_LIN_REQUEST_BYTES) {
      throw mustBe("A request for the device's own LIN transport", `1 to ${MAX_LIN_REQUEST_BYTES} bytes`, data.length);
    }
    return control.onBus(MASTER_REQUEST_ID, "classic", async () => {
      const timing = this.context.memory.linTiming ?? DEFAULT_LIN_TIMING;
      if (!this.configured) await this.configure(timing).catch(tolerate(Refusal.UNKNOWN_ID));
      const frameMs = 1.4 * linFrameTimeMs(8, control.setup.bitrate);
      const longestMs = MAX_FRAMES * (frameMs + timing.stMinMs) + MAX_POLLS * (frameMs + timing.p2Ms);
      return this.outcome.request(Id.LIN_DIAG_REQUEST, [nad, ...data], longestMs + this.exchange.timeoutMs, () => {
        const message = `NAD ${codeText(nad)} gave no diagnostic response; check the NAD and the diagnostic timing`;
        return new CanlinError("TIMEOUT", message, { nad });
      });
    });
  }

  /** `nad data` */
  receiveResponse(bytes: Uint8Array): void {
    const message = { nad: bytes[0]!, data: bytes.slice(1) };
    this.responses.emit(message);
    if (!isResponsePending(message.data) && this.outcome.settle(message)) return;
    this.context.host.notice({ name: "lin-diagnostic-response", ...plainMessage(message) });
  }

  receiveFault(fault: LinFault): void {
    if (fault.id === MASTER_REQUEST_ID || fault.id === SLAVE_RESPONSE_ID) this.outcome.settle(linError(fault));
  }

  dispose(reason: CanlinError): void {
    this.outcome.settle(reason);
  }
}
