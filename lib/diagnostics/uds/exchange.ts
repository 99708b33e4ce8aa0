/** One request on a transport, and the wait for its answer. */
import { type Cancel, type Clock, answerTimeout } from "../../core/clock";
import { CanlinError, toCanlinError } from "../../core/errors";
import type { MessageTransport } from "../transport";
import { RESPONSE_PENDING, negativeResponse } from "./negative";
import { type Mode, describeRequest, isPositiveResponse, responseCodeFor, suppressesResponse } from "./services";

export interface Exchange {
  /** For messages: "The ECU at 0x7E0". */
  readonly ecu: string;
  readonly request: Uint8Array;
  readonly mode: Mode;
  readonly p2Ms: number;
  readonly p2StarMs: number;
  readonly signal: AbortSignal;
}

/** Resolves with the answer, or with undefined if none was due and none came. */
export function exchange(transport: MessageTransport, clock: Clock, job: Exchange): Promise<Uint8Array | undefined> {
  const { ecu, request, mode, signal } = job;
  const cleanUps: Cancel[] = [];
  let ended = false;
  let sent = false;
  let arriving = false;
  let pending = false;
  let deadlineMs = 0;
  let outcome: Uint8Array | CanlinError | undefined;
  let cancelTimer: Cancel | undefined;
  const mayStaySilent = (): boolean => mode === "uds" && !pending && suppressesResponse(request);

  return new Promise((resolve, reject) => {
    const end = (result?: Uint8Array | CanlinError): void => {
      ended = true;
      cancelTimer?.();
      for (const cleanUp of cleanUps.splice(0)) cleanUp();
      if (result instanceof CanlinError) reject(result);
      else resolve(result);
    };
    const wait = (): void => {
      cancelTimer?.();
      if (!sent || arriving) return;
      cancelTimer = answerTimeout(clock, deadlineMs - clock.now(), () =>
        end(mayStaySilent() ? undefined : silence(job, pending)),
      );
    };
    const restart = (): void => void (deadlineMs = clock.now() + (pending ? job.p2StarMs : job.p2Ms));
    const received = (message: Uint8Array): void => {
      arriving = false;
      const code = responseCodeFor(request, message);
      if (mode === "raw" || isPositiveResponse(request, message)) outcome ??= message;
      else if (code === RESPONSE_PENDING) {
        pending = true;
        restart();
      } else if (code !== undefined) outcome ??= negativeResponse(ecu, request, code);
      // An adapter may pass on the answer before it confirms the request's last frame.
      if (outcome && sent) end(outcome);
      else wait();
    };
    const started = (): void => {
      arriving = true;
      wait();
    };
    const abort = (): void => end(signal.reason as CanlinError);

    signal.addEventListener("abort", abort);
    cleanUps.push(() => signal.removeEventListener("abort", abort));
    if (mode !== "send") {
      cleanUps.push(transport.started.on(started), transport.received.on(received), transport.failed.on(end));
    }
    transport.send(request, signal).then(
      () => {
        if (ended) return;
        sent = true;
        if (outcome || mode === "send") return end(outcome);
        restart();
        wait();
        if (transport.poll) cleanUps.push(transport.poll());
      },
      (error) => end(toCanlinError(error, "PROTOCOL_ERROR")),
    );
  });
}

function silence({ ecu, request, mode, p2Ms, p2StarMs }: Exchange, pending: boolean): CanlinError {
  const what = mode === "uds" ? describeRequest(request) : "the request";
  const message = pending
    ? `${ecu} asked for more time for ${what}, then said nothing for ${p2StarMs} ms (P2*); raise that time-out`
    : `${ecu} did not answer ${what} within ${p2Ms} ms (P2); check its address, its power and the bit rate`;
  return new CanlinError("TIMEOUT", message, { service: request[0] });
}
