/** Apart from the schedule, so that the editor can use these types. */
import type { CanFrame } from "../core/frame";

export type FrameId = Pick<CanFrame, "id" | "extended">;

/** Adds or changes the cyclic frame with this id. What it leaves out stays as it is. */
export interface CyclicChange extends FrameId {
  readonly frame?: CanFrame;
  readonly periodMs?: number;
  /** From the start to the first frame. */
  readonly phaseMs?: number;
  /** How many more to send. A frame that was never given a count runs until it is stopped. */
  readonly count?: number;
}
