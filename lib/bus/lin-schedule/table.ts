/** A master's schedule table, wherever it came from. */
import { linFrameTimeMs } from "../../core/lin-frame";
import { invalid } from "../../core/values";
import type { LinLayout } from "../lin-driver";

export interface PublishedFrame extends LinLayout {
  /** What is sent until other data is published. */
  readonly data: Uint8Array;
}

export type SlotContent =
  /** A slave's frame. Silence is no fault if it is `optional`, as a diagnostic response is. */
  | { readonly kind: "read"; readonly frame: LinLayout; readonly optional?: boolean }
  /** The master's frame. A configuration command is `fixed`: published data does not replace it. */
  | { readonly kind: "write"; readonly frame: PublishedFrame; readonly fixed?: boolean }
  /** The first of the frames that has new data, or nothing. */
  | { readonly kind: "sporadic"; readonly frames: readonly PublishedFrame[] }
  /** The next master request that waits, or nothing. */
  | { readonly kind: "request" }
  /** A header that the publishers of `ids` may answer. After a collision, the `collision` slots run once. */
  | {
      readonly kind: "event";
      readonly frame: LinLayout;
      readonly ids: readonly number[];
      readonly collision: readonly Slot[];
    };

/** `name` is for messages: "Slot 2 (MotorStatus) of schedule Normal". */
export type Slot = SlotContent & { readonly name: string; readonly slotMs: number };

/** The standard's maximum, which a slot must allow for. */
export function longestFrameTimeMs(length: number, bitrate: number): number {
  return 1.4 * linFrameTimeMs(length, bitrate);
}

/** The number of data bytes of the slot's longest frame. */
export function slotLength(slot: Slot): number {
  if (slot.kind === "request") return 8;
  return slot.kind === "sporadic" ? Math.max(...slot.frames.map(({ length }) => length)) : slot.frame.length;
}

export function cycleTimeMs(slots: readonly { readonly slotMs: number }[]): number {
  return slots.reduce((sum, { slotMs }) => sum + slotMs, 0);
}

export function checkSlots(slots: readonly Slot[], bitrate: number): void {
  if (slots.length === 0) throw invalid("The schedule has no slots; add one, or choose another schedule");
  for (const slot of slots) {
    const length = slotLength(slot);
    const neededMs = longestFrameTimeMs(length, bitrate);
    if (!(slot.slotMs >= neededMs)) {
      throw invalid(
        `${slot.name} is too short: it has ${slot.slotMs} ms, but a frame of ${length} byte(s) may take ` +
          `${Math.ceil(neededMs * 10) / 10} ms at ${bitrate} bit/s; make the slot longer`,
      );
    }
    if (slot.kind === "event") checkSlots(slot.collision, bitrate);
  }
}

/** The frames whose data can be replaced. */
export function publishedBy(slots: readonly Slot[]): PublishedFrame[] {
  return slots.flatMap((slot) => {
    if (slot.kind === "sporadic") return slot.frames;
    return slot.kind === "write" && !slot.fixed ? [slot.frame] : [];
  });
}
