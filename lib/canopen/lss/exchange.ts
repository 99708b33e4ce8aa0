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
/** Many devices hold one LSS frame, and drop what comes before they have dealt with it. So frames keep a gap. */
const GAPS_PER_TIMEOUT = 10;
const LONGEST_GAP_MS = 200;

/** When the gap after a channel's last frame is over. It outlasts the command that sent it. */
const gapEnds = new WeakMap<CanChannel, number>();

/** Requests and their answers, for one command of the master. An answer is given as the value of its bytes 1 to 4. */
export class LssExchange {
  constructor(
    readonly channel: CanChannel,
    private readonly timeoutMs: number,
    private readonly signal?: AbortSignal,
  ) {}

  /** `longestGapMs` is for a frame after which the next must not be late. */
  async send(frames: CanFrame | readonly CanFrame[], longestGapMs = LONGEST_GAP_MS): Promise<void> {
    const { channel } = this;
    for (const frame of [frames].flat()) {
      const leftMs = (gapEnds.get(channel) ?? -Infinity) - channel.clock.now();
      if (leftMs > 0) await this.pause(leftMs);
      if (this.signal?.aborted) throw cancelled();
      await channel.send(frame);
      const gapMs = Math.min(this.timeoutMs / GAPS_PER_TIMEOUT, longestGapMs, LONGEST_GAP_MS);
      gapEnds.set(channel, channel.clock.now() + gapMs);
    }
  }

  /** For the frame that ends a command, which also goes out after a cancellation. */
  sendLast(frame: CanFrame): Promise<void> {
    return new LssExchange(this.channel, this.timeoutMs).send(frame);
  }

  /** For clean-up, which must not hide the failure before it. */
  async sendAnyway(frame: CanFrame): Promise<void> {
    await this.sendLast(frame).catch(() => undefined);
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
