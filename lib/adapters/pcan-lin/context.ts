/** The adapter's own options, and what a connection remembers about it between links. */
import type { DriverContext } from "../../bus/driver";
import type { Fields, ValuesOf } from "../../core/fields";
import type { Register } from "./registers";

export const OPTIONS = {
  storedSetup: {
    type: "choice",
    choices: ["replace", "keep"],
    default: "replace",
    label: "Stored set-up",
    help: "replace stops the module's own gateway, schedule and slave responses until it restarts. keep lets them run.",
  },
} as const satisfies Fields;

export type PcanLinOptions = ValuesOf<typeof OPTIONS>;

/** What the flow has made the module send. A later link must not take it for part of a stored set-up. */
export interface Placed {
  schedule: boolean;
  readonly ids: Set<number>;
}

export interface PcanLinMemory {
  placed: Placed;
  nextSequence: number;
  /** What commands have set. */
  changed: Map<Register, number>;
  timeoutsMs: readonly number[];
  /** The bits that were added to the forward masks of a set-up that is kept. */
  addedBits: Map<Register, number>;
}

export type PcanLinContext = DriverContext<PcanLinOptions, PcanLinMemory>;
