import { Emitter } from "../core/emitter";
import type { CanlinError } from "../core/errors";

/** Sums up the fate of frames that nobody waits for, so that a fault is told once and not per frame. */
export class SendTrouble {
  /** The first error of a run, and undefined when a frame goes out again. A lost link has its own event. */
  readonly changed = new Emitter<CanlinError | undefined>();
  private failing = false;

  readonly sent = (): void => {
    if (!this.failing) return;
    this.failing = false;
    this.changed.emit(undefined);
  };

  readonly notSent = (error: CanlinError): void => {
    if (this.failing || error.code === "NOT_CONNECTED") return;
    this.failing = true;
    this.changed.emit(error);
  };
}
