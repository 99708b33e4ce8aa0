import { type Cancel, answerTimeout } from "../../core/clock";
import type { CanlinError } from "../../core/errors";
import type { MessageTransport } from "../transport";
import { CONTINUE, type DataPdu, OVERFLOW, flowControlHeader } from "./pdu";
import type { Port } from "./port";

/** A first frame alone reserves no more than this, whatever length it announces. */
const FIRST_BUFFER_BYTES = 4096;

interface Reception {
  readonly length: number;
  /** RX_DL: the first frame's length, which all others but the last must have. */
  readonly frameLength: number;
  buffer: Uint8Array;
  position: number;
  consecutiveFrames: number;
}

/** Puts the peer's frames together, one message at a time, and answers with flow control. */
export class Receiver {
  private reception?: Reception;
  private closed = false;
  /** Ends the one thing that is being waited for. */
  private cancel?: Cancel;

  constructor(
    private readonly port: Port,
    private readonly events: Pick<MessageTransport, "started" | "received" | "failed">,
  ) {}

  receive(pdu: DataPdu): void {
    if (pdu.type === "consecutive") return this.consecutive(pdu);
    if (this.reception) {
      const reason = `a new message began ${progress(this.reception)}; check that only one device sends on this id`;
      this.fail(this.port.error("PROTOCOL_ERROR", reason));
    }
    if (this.closed) return;
    if (pdu.type === "first") this.first(pdu);
    else this.events.received.emit(new Uint8Array(pdu.data));
  }

  fail(error: CanlinError): void {
    this.reset();
    this.events.failed.emit(error);
  }

  close(error: CanlinError): void {
    this.closed = true;
    if (this.reception) this.fail(error);
    else this.reset();
  }

  private reset(): void {
    this.cancel?.();
    this.reception = undefined;
  }

  private first({ length, frameLength, data }: DataPdu & { type: "first" }): void {
    const { port } = this;
    const { functional, flowControlId, maxLength } = port.settings;
    if (functional && !flowControlId) {
      const reason = `a message of ${length} bytes began, but functional addressing carries only single frames`;
      return this.fail(port.error("UNSUPPORTED", `${reason}; use the physical id, or give it as flowControlId`));
    }
    if (length > maxLength) {
      this.fail(port.error("PROTOCOL_ERROR", `the peer announced ${length} bytes, above the limit of ${maxLength}`));
      // The message has failed already, whatever becomes of this frame.
      if (!this.closed) this.sendFlowControl(OVERFLOW, () => undefined);
      return;
    }
    const buffer = new Uint8Array(Math.min(length, FIRST_BUFFER_BYTES));
    const reception = { length, frameLength, buffer, position: 0, consecutiveFrames: 0 };
    append(reception, data);
    this.reception = reception;
    this.events.started.emit();
    if (this.reception === reception) this.requestBlock(reception);
  }

  private consecutive({ sequence, frameLength, data }: DataPdu & { type: "consecutive" }): void {
    const { reception } = this;
    if (!reception) return;
    const left = reception.length - reception.position;
    if (data.length < left && frameLength !== reception.frameLength) return;
    const expected = ++reception.consecutiveFrames & 0x0f;
    if (sequence !== expected) {
      const reason = `frame ${sequence} came in place of frame ${expected}, ${progress(reception)}`;
      return this.fail(this.port.error("PROTOCOL_ERROR", `${reason}; if frames get lost, raise STmin`));
    }
    append(reception, data.subarray(0, left));
    const { blockSize } = this.port.settings;
    if (reception.position === reception.length) {
      this.reset();
      this.events.received.emit(reception.buffer);
    } else if (blockSize > 0 && reception.consecutiveFrames % blockSize === 0) this.requestBlock(reception);
    else this.awaitConsecutive(reception);
  }

  private requestBlock(reception: Reception): void {
    this.sendFlowControl(CONTINUE, (error) => (error ? this.fail(error) : this.awaitConsecutive(reception)));
  }

  private sendFlowControl(status: number, done: (error?: CanlinError) => void): void {
    const { txId, flowControlId = txId, blockSize, stMinMs } = this.port.settings;
    const frame = this.port.frame(flowControlId, flowControlHeader(status, blockSize, stMinMs));
    this.cancel?.();
    let overtaken = false;
    // A sender on the same channel hears the frame within `transmit`, and may answer it there.
    this.cancel = () => (overtaken = true);
    const cancel = this.port.transmit(frame, "N_Ar", done);
    if (overtaken) cancel();
    else this.cancel = cancel;
  }

  private awaitConsecutive(reception: Reception): void {
    const { port } = this;
    const timeoutMs = port.settings.consecutiveTimeoutMs;
    this.cancel?.();
    this.cancel = answerTimeout(port.channel.clock, timeoutMs, () => {
      const reason = `no further frame came within ${timeoutMs} ms (N_Cr), ${progress(reception)}`;
      const remedy = "check the id that flow control goes to, and the padding";
      this.fail(port.error("TIMEOUT", `${reason}; ${remedy}`, { timer: "N_Cr" }));
    });
  }
}

function append(reception: Reception, data: Uint8Array): void {
  const { buffer, position, length } = reception;
  if (position + data.length > buffer.length) {
    reception.buffer = new Uint8Array(Math.min(length, 2 * buffer.length));
    reception.buffer.set(buffer);
  }
  reception.buffer.set(data, position);
  reception.position += data.length;
}

function progress({ position, length }: Reception): string {
  return `after ${position} of ${length} bytes`;
}
