import { type Cancel, type Clock, answerTimeout } from "../../core/clock";
import { CanlinError } from "../../core/errors";
import type { Exchange } from "./exchange";

/** Waits for what the bus makes of a request, which the device reports some time after its acknowledgement. */
export class Outcome<T> {
  private finish?: (outcome: T | CanlinError) => void;
  private expire?: () => void;
  private cancelTimer?: Cancel;
  /** Set while a request lacks its acknowledgement, and nothing has come in its place. */
  private takeEarly?: (outcome: T | CanlinError, stray: () => void) => void;

  constructor(
    private readonly exchange: Exchange,
    private readonly clock: Clock,
  ) {}

  /**
   * What arrives before the acknowledgement belongs to an earlier request, so the wait starts only then. If a fence shows
   * that no acknowledgement comes, what was offered meanwhile came in its place.
   */
  request(id: number, data: ArrayLike<number>, timeoutMs: number, expired: () => T | CanlinError): Promise<T> {
    return new Promise((resolve, reject) => {
      const finish = (outcome: T | CanlinError): void =>
        outcome instanceof CanlinError ? reject(outcome) : resolve(outcome);
      let passOn: (() => void) | undefined;
      this.takeEarly = (outcome, stray) => {
        this.takeEarly = undefined;
        passOn = stray;
        this.exchange.fence(() => {
          if (!passOn) return;
          withdraw?.();
          finish(outcome);
        });
      };
      const withdraw = this.exchange.send(id, data, (answer) => {
        passOn?.();
        this.takeEarly = passOn = undefined;
        if (answer instanceof CanlinError) return reject(answer);
        this.finish = finish;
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

  /** As `settle`, for what may come in place of the acknowledgement. `stray` is called if it ends no request. */
  offer(outcome: T | CanlinError, stray: () => void = () => undefined): void {
    if (this.takeEarly) this.takeEarly(outcome, stray);
    else if (!this.settle(outcome)) stray();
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
