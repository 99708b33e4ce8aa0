/** A database's frames and signals, as a picker offers them. */
import { type Choice, counted, factsText } from "../editor/picker-search";
import type { FrameDetails, Outline, SignalDetails } from "./outline";

export interface FrameChoice extends Choice {
  readonly frame: FrameDetails;
}

export interface SignalChoice extends FrameChoice {
  /** Whether another frame has a signal of this name. */
  readonly ambiguous: boolean;
}

export function frameChoice(frame: FrameDetails): FrameChoice {
  const { name, id, length, signals, publisher } = frame;
  const sizes = [counted(length, "byte"), counted(signals.length, "signal")];
  return { frame, id: `0x${id}`, name, facts: factsText("frame", ...sizes, publisher && `from ${publisher}`) };
}

/** "0 to 100 % · labels: Off, On" */
export function signalFacts({ range, unit, labels }: SignalDetails): string {
  const ends = range?.map((end) => Number(end.toPrecision(12))).join(" to ") ?? "";
  return factsText(`${ends} ${unit}`.trim(), labels.length > 0 && `labels: ${labels.join(", ")}`);
}

/** Gives a function for the signals of one of the database's frames. */
export function signalChoices({ frames }: Outline): (frame: FrameDetails) => SignalChoice[] {
  const uses = new Map<string, number>();
  for (const { name } of frames.flatMap(({ signals }) => signals)) uses.set(name, (uses.get(name) ?? 0) + 1);
  // A list of names cannot tell a signal from a frame that is called the same.
  for (const { name } of frames) uses.set(name, (uses.get(name) ?? 0) + 1);
  return (frame) =>
    frame.signals.map((signal) => ({
      frame,
      name: signal.name,
      facts: factsText(`in ${frame.name} (0x${frame.id})`, signalFacts(signal)),
      ambiguous: uses.get(signal.name)! > 1,
    }));
}
