import type { CanChannel } from "../../bus/can-channel";
import { type Cancel, answerTimeout } from "../../core/clock";
import { Emitter } from "../../core/emitter";
import { CanlinError, type ErrorCode, toCanlinError } from "../../core/errors";
import { standardId } from "../../core/id-filter";
import { BoundedQueue } from "../../core/queue";
import { SDO_REQUEST_BASE, SDO_RESPONSE_BASE, serviceFrame } from "../cob-id";
import { type ObjectAddress, describeObject } from "../dictionary/address";
import { unsignedAt } from "../dictionary/codec";
import { ABORT, abortCodeOf, abortText } from "./aborts";
import { sendSubBlock } from "./blocks";
import { ABORT_COMMAND, NO_OBJECT, type Progress, addressed, isAbout } from "./protocol";
import type { Step, Transfer } from "./transfers";

const SDO_QUEUE_SIZE = 1000;

type ProgressListener = (progress: Progress) => void;

/** Takes a completed transfer, and gives the one to follow it at once. It throws to fail the request. */
type NextTransfer = (done: Transfer) => Transfer | undefined;

interface Request {
  transfer: Transfer;
  readonly onProgress: ProgressListener | undefined;
  readonly next: NextTransfer | undefined;
  readonly timeoutMs: number;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (data: Uint8Array) => void;
  readonly reject: (error: CanlinError) => void;
}

const clients = new WeakMap<CanChannel, Map<number, SdoClient>>();

/** The one SDO connection to a device. Its transfers run one at a time, in order; other devices don't wait for it. */
export class SdoClient {
  /** An object that the device has accepted a value for, from any user of this client. */
  readonly written = new Emitter<ObjectAddress>();
  private readonly waiting = new BoundedQueue<Request>(SDO_QUEUE_SIZE);
  private current?: Request;
  /** Counts exchanges, so that the adapter's word on an earlier frame is not taken for the present one. */
  private exchange = 0;
  private cancelTimeout?: Cancel;
  /** The object of the last transfer, until the device is known to have left that transfer. */
  private unfinished?: ObjectAddress;
  /** The link failed while `unfinished` was set, so the device would take the next request for a part of that one. */
  private abortOwed = false;

  /** All users of a channel and node-id share one client, which lives as long as the channel. */
  static of(channel: CanChannel, nodeId: number): SdoClient {
    const byNodeId = clients.get(channel) ?? new Map<number, SdoClient>();
    const client = byNodeId.get(nodeId) ?? new SdoClient(channel, nodeId);
    clients.set(channel, byNodeId.set(nodeId, client));
    return client;
  }

  private constructor(
    private readonly channel: CanChannel,
    private readonly nodeId: number,
  ) {
    channel.subscribe(standardId(SDO_RESPONSE_BASE + nodeId), (frame) => this.receive(frame.data));
    channel.link.stateChanged.on(() => {
      const refusal = channel.link.refusal();
      if (!refusal) return;
      this.abortOwed = this.unfinished !== undefined;
      const waiting = this.waiting.takeAll();
      this.fail(refusal);
      for (const request of waiting) request.reject(refusal);
    });
  }

  /** `timeoutMs` is for each answer. Once `signal` is aborted, a transfer that is still waiting never starts. */
  run(
    transfer: Transfer,
    timeoutMs: number,
    signal?: AbortSignal,
    onProgress?: ProgressListener,
    next?: NextTransfer,
  ): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      const refusal = this.channel.link.refusal();
      if (refusal) return reject(refusal);
      if (this.waiting.push({ transfer, timeoutMs, signal, onProgress, next, resolve, reject }))
        return this.startNext();
      const reason = `${SDO_QUEUE_SIZE} requests are already waiting; send them more slowly`;
      reject(this.error("QUEUE_FULL", transfer, "has no room for the request to", reason));
    });
  }

  private startNext(): void {
    while (!this.current) {
      const request = this.waiting.shift();
      if (!request) return;
      this.begin(request);
    }
  }

  private begin(request: Request): void {
    if (request.signal?.aborted) {
      this.current = undefined;
      request.reject(
        this.error("NOT_CONNECTED", request.transfer, "was not asked to", "its node was stopped, or the link was lost"),
      );
    } else {
      this.current = request;
      if (this.abortOwed && this.unfinished) this.tell(addressed(ABORT_COMMAND, this.unfinished, ABORT.timeout));
      this.abortOwed = false;
      this.unfinished = undefined;
      this.ask(request, request.transfer.start());
    }
  }

  /** The time-out starts when the adapter has the frame, so that a long send queue is not taken for a dead device. */
  private ask(request: Request, bytes: Uint8Array | Uint8Array[]): void {
    const exchange = this.endExchange();
    const { transfer } = request;
    if (this.channel.link.state === "connected" && needsAbort(transfer)) this.unfinished = transfer.target;
    const sent = Array.isArray(bytes)
      ? sendSubBlock(
          bytes,
          (segment) => this.send(segment),
          () => exchange === this.exchange,
        )
      : this.send(bytes);
    sent.then(
      () => exchange === this.exchange && this.awaitReply(request),
      (error: CanlinError) => {
        if (exchange !== this.exchange) return;
        this.abortOwed ||= transfer.underWay || error.code === "TIMEOUT";
        this.fail(error);
      },
    );
  }

  private awaitReply(request: Request): void {
    this.endExchange();
    this.cancelTimeout = answerTimeout(this.channel.clock, request.timeoutMs, () => this.expire(request));
  }

  private receive(reply: Uint8Array): void {
    const request = this.current;
    if (!request || reply.length === 0) return;
    if (reply[0] === ABORT_COMMAND) return this.refused(request, reply);

    const { transfer } = request;
    let step: Step;
    try {
      step = transfer.receive(reply);
    } catch (error) {
      const abortCode = abortCodeOf(error) ?? ABORT.general;
      return this.abort(
        transfer,
        "PROTOCOL_ERROR",
        "gave a faulty answer when asked to",
        abortText(abortCode),
        abortCode,
      );
    }
    if (step === "ignore") return;
    if (step === "wait") return this.awaitReply(request);
    if (step === "done") {
      if (transfer.lastFrame) this.tell(transfer.lastFrame);
      else this.unfinished = undefined;
      return this.complete(request);
    }
    const progress = request.onProgress && transfer.progress;
    this.ask(request, step);
    if (progress) request.onProgress?.(progress);
  }

  private refused(request: Request, reply: Uint8Array): void {
    const { transfer } = request;
    const abortCode = unsignedAt(reply, 4, 4);
    if (!transfer.underWay) {
      // Some devices name no object in an abort; between segments, or for a command they don't know, a wrong one.
      const lacksBlocks = transfer.fallBack !== undefined && abortCode === ABORT.unknownCommand;
      if (!lacksBlocks && !isAbout(reply, transfer.target) && !isAbout(reply, NO_OBJECT)) return;
      // Devices refuse block mode with all sorts of codes. No data has moved yet, so asking again does no harm.
      if (transfer.fallBack) {
        request.transfer = transfer.fallBack();
        return this.ask(request, request.transfer.start());
      }
    }
    this.unfinished = undefined;
    this.fail(this.error("SDO_ABORT", transfer, "refused to", abortText(abortCode), abortCode));
  }

  private expire(request: Request): void {
    const { transfer, timeoutMs } = request;
    const nudge = transfer.nudge?.();
    if (nudge) return this.ask(request, nudge);
    const remedy = "check its node-id, bit rate, power and wiring, and that it is not stopped";
    this.abort(transfer, "TIMEOUT", `did not answer within ${timeoutMs} ms when asked to`, remedy, ABORT.timeout);
  }

  private abort(transfer: Transfer, code: ErrorCode, what: string, reason: string, abortCode: number): void {
    if (needsAbort(transfer)) this.tell(addressed(ABORT_COMMAND, transfer.target, abortCode));
    this.fail(this.error(code, transfer, what, reason, abortCode));
  }

  private complete(request: Request): void {
    const { transfer } = request;
    let following: Transfer | undefined;
    try {
      following = request.next?.(transfer);
    } catch (error) {
      return this.fail(toCanlinError(error, "PROTOCOL_ERROR"));
    }
    this.endExchange();
    if (following) {
      request.transfer = following;
      this.begin(request);
    } else {
      this.current = undefined;
      request.resolve(transfer.result);
    }
    if (transfer.verb === "write") this.written.emit(transfer.target);
    this.startNext();
  }

  private fail(error: CanlinError): void {
    const request = this.current;
    if (!request) return;
    this.endExchange();
    this.current = undefined;
    request.reject(error);
    this.startNext();
  }

  private endExchange(): number {
    this.cancelTimeout?.();
    this.cancelTimeout = undefined;
    return ++this.exchange;
  }

  /** For a frame that ends a transfer. The outcome is settled by then, and the channel counts what was not sent. */
  private tell(bytes: Uint8Array): void {
    const { unfinished } = this;
    const ended = (sent: boolean): void => {
      if (this.current || this.unfinished !== unfinished) return;
      if (sent) this.unfinished = undefined;
      else this.abortOwed = true;
    };
    this.send(bytes).then(
      () => ended(true),
      () => ended(false),
    );
  }

  private send(bytes: Uint8Array): Promise<void> {
    return this.channel.send(serviceFrame(SDO_REQUEST_BASE + this.nodeId, bytes));
  }

  private error(code: ErrorCode, transfer: Transfer, what: string, reason: string, abortCode?: number): CanlinError {
    const { verb, target } = transfer;
    const details = { nodeId: this.nodeId, index: target.index, subIndex: target.subIndex };
    const message = `Node ${this.nodeId} ${what} ${verb} ${describeObject(target)}: ${reason}`;
    return new CanlinError(code, message, abortCode === undefined ? details : { ...details, abortCode });
  }
}

/** A probe that nobody has answered leaves no device waiting. */
function needsAbort(transfer: Transfer): boolean {
  return !transfer.probe || transfer.underWay;
}
