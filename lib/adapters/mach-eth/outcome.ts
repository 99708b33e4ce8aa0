import { type Cancel, type Clock, answerTimeout } from "../../core/clock";
import { CanlinError } from "../../core/errors";
import type { Exchange } from "./exchange";

/** Waits for what the bus makes of a request, which the device reports some time after its acknowledgement. */
export class Outcome<T> {
  private finish?: (outcome: T | CanlinError) => void;
  private expire?: () => void;
  private cancelTimer?: Cancel;

  constructor(
    private readonly exchange: Exchange,
    private readonly clock: Clock,
  ) {}

  /** What arrives before the acknowledgement belongs to an earlier request, so the wait starts only then. */
  request(id: number, data: ArrayLike<number>, timeoutMs: number, expired: () => T | CanlinError): Promise<T> {
    return new Promise((resolve, reject) => {
      this.exchange.send(id, data, (answer) => {
        if (answer instanceof CanlinError) return reject(answer);
        this.finish = (outcome) => (outcome instanceof CanlinError ? reject(outcome) : resolve(outcome));
        this.expire = () => void this.settle(expired());
        this.extend(timeoutMs);
      });
    });
  }

  /** Starts the time-out afresh. False if nothing waits. */
  extend(timeoutMs: number): boolean {
    if (!this.finish) return false;
    this.cancelTimer?.();
    this.cancelTimer = answerTimeout(this.clock, timeoutMs, this.expire!);
    return true;
  }

  /** False if nothing waits. */
  settle(outcome: T | CanlinError): boolean {
    const { finish } = this;
    this.finish = undefined;
    this.cancelTimer?.();
    finish?.(outcome);
    return finish !== undefined;
  }
}

/** UDS's "request received, response pending": the real answer is still to come. */
export function isResponsePending(data: Uint8Array): boolean {
  return data.length === 3 && data[0] === 0x7f && data[2] === 0x78;
}
