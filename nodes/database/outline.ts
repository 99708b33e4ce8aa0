/** What dialogs are told about a database. */
import type { Ldf } from "../../lib/signals/ldf/model";
import type { Database } from "../../lib/signals/model";

export const OUTLINE_ROUTE = "canlin/database/outline";

export interface FrameOutline {
  readonly name: string;
  readonly signals: readonly { readonly name: string }[];
}

export interface Outline {
  readonly bus: Database["bus"];
  readonly frames: readonly FrameOutline[];
  /** The names of an LDF's schedule tables. */
  readonly schedules: readonly string[];
  readonly warnings: readonly string[];
}

export function outlineOf(database: Database): Outline {
  const { bus, frames, warnings } = database;
  return {
    bus,
    frames: frames.map((frame) => ({ name: frame.name, signals: frame.signals.map(({ name }) => ({ name })) })),
    schedules: bus === "lin" ? Object.keys((database as Ldf).schedules) : [],
    warnings,
  };
}
