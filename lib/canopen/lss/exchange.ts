import type { CanChannel } from "../../bus/can-channel";
import { answerTimeout } from "../../core/clock";
import type { Unsubscribe } from "../../core/emitter";
import { CanlinError } from "../../core/errors";
import type { CanFrame } from "../../core/frame";
import { standardId } from "../../core/id-filter";
import { LSS_RESPONSE_ID, lssValue } from "./protocol";

/** An answer that must come gets this long at least: a device may be writing its flash memory. */
const CONFIRMATION_MS = 1000;
/** No network has more devices. */
const MAX_ANSWERS = 127;

/** Requests and their answers, for one command of the master. An answer is given as the value of its bytes 1 to 4. */
export class LssExchange {
  constructor(
    readonly channel: CanChannel,
    private readonly timeoutMs: number,
    private readonly signal?: AbortSignal,
  ) {}

  async send(frames: CanFrame | readonly CanFrame[]): Promise<void> {
    if (this.signal?.aborted) throw cancelled();
    await this.channel.send(frames);
  }

  /** For clean-up, which also goes out after a cancellation, and must not hide the failure before it. */
  async sendAnyway(frame: CanFrame): Promise<void> {
    await this.channel.send(frame).catch(() => undefined);
  }

  /** Any number may answer, or none. It listens to the end, or a slow device would seem to answer the next request. */
  poll(frames: CanFrame | readonly CanFrame[], specifier: number): Promise<number[]> {
    return this.listen(frames, specifier, () => this.pause(this.timeoutMs));
  }

  /** One device should answer. */
  async ask(frames: CanFrame | readonly CanFrame[], specifier: number): Promise<number | undefined> {
    return (await this.listen(frames, specifier, (first) => this.pause(this.confirmationMs, first)))[0];
  }

  /** One or more should answer. */
  askAll(frame: CanFrame, specifier: number): Promise<number[]> {
    return this.listen(frame, specifier, async (first) => {
      await this.pause(this.confirmationMs, first);
      await this.pause(this.timeoutMs);
    });
  }

  /** Waits for that long, or `until`. Fails as soon as the link is lost or the command is cancelled. */
  async pause(durationMs: number, until?: Promise<void>): Promise<void> {
    const { link, clock } = this.channel;
    const undo: Unsubscribe[] = [];
    await new Promise<void>((resolve, reject) => {
      const check = (): void => {
        const failure = this.signal?.aborted ? cancelled() : link.refusal();
        if (failure) reject(failure);
      };
      this.signal?.addEventListener("abort", check);
      undo.push(answerTimeout(clock, durationMs, resolve), link.stateChanged.on(check), () =>
        this.signal?.removeEventListener("abort", check),
      );
      check();
      void until?.then(resolve);
    }).finally(() => undo.forEach((step) => step()));
  }

  private get confirmationMs(): number {
    return Math.max(this.timeoutMs, CONFIRMATION_MS);
  }

  private async listen(
    frames: CanFrame | readonly CanFrame[],
    specifier: number,
    wait: (firstAnswer: Promise<void>) => Promise<void>,
  ): Promise<number[]> {
    const answers: number[] = [];
    let answered: () => void;
    const first = new Promise<void>((resolve) => (answered = resolve));
    const off = this.channel.subscribe(standardId(LSS_RESPONSE_ID), ({ data }) => {
      if (data.length !== 8 || data[0] !== specifier || answers.length === MAX_ANSWERS) return;
      answers.push(lssValue(data));
      answered();
    });
    try {
      await this.send(frames);
      await wait(first);
      return answers;
    } finally {
      off();
    }
  }
}

function cancelled(): CanlinError {
  return new CanlinError("NOT_CONNECTED", "The LSS command was cut short, because its node was stopped; run it again");
}
