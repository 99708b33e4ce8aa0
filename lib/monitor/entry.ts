/** What the monitor keeps. Text is made only when an editor asks. */
import type { CanFrame } from "../core/frame";
import type { SdoContext } from "./sdo-tracker";

/** The key of error frames, and of LIN events that have no id. */
export const NO_ID = -1;

/** A LIN frame has the form of a standard CAN frame here. */
export interface Sighting {
  /** `idKey`, or NO_ID. */
  readonly key: number;
  readonly frame: CanFrame;
  readonly own: boolean;
  readonly sdo: SdoContext | undefined;
  /** What happened on a LIN bus in place of a frame. */
  readonly event: { readonly text: string; readonly trouble: boolean } | undefined;
}

/** Frames are missing here, or may be. */
export interface Gap {
  readonly gap: string;
  readonly timestampMs: number;
}

export type Entry = Sighting | Gap;
