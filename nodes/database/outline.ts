/** What dialogs are told about a database. */
import type { Database } from "../../lib/signals/model";

export const OUTLINE_ROUTE = "canlin/database/outline";

export interface FrameOutline {
  readonly name: string;
  readonly signals: readonly { readonly name: string }[];
}

export interface Outline {
  readonly bus: Database["bus"];
  readonly frames: readonly FrameOutline[];
  readonly warnings: readonly string[];
}

export function outlineOf({ bus, frames, warnings }: Database): Outline {
  return {
    bus,
    frames: frames.map((frame) => ({ name: frame.name, signals: frame.signals.map(({ name }) => ({ name })) })),
    warnings,
  };
}
