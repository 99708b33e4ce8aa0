import type { ScheduleCounters } from "../../lib/bus/lin-schedule/run";
import type { LinScheduler } from "../../lib/bus/lin-schedule/scheduler";
import type { Fill } from "../shared/status";

/** A slow table brings the same fault only now and then; the status must not turn green in between. */
const SHOWN_FOR_MS = 10_000;

const WORDS = { errors: "errors", noResponses: "silent", missed: "missed" } as const;
const KINDS = ["errors", "noResponses", "missed"] as const;

/** Puts the scheduler's state into the few words that fit under a node. */
export class ScheduleStatus {
  private seen: ScheduleCounters;
  private readonly grewAtMs = { errors: -Infinity, noResponses: -Infinity, missed: -Infinity };

  constructor(private readonly scheduler: LinScheduler) {
    this.seen = { ...scheduler.counters };
  }

  describe(nowMs: number, table: string): [text: string, fill: Fill] {
    const { counters, running, where } = this.scheduler;
    for (const kind of KINDS) if (counters[kind] > this.seen[kind]) this.grewAtMs[kind] = nowMs;
    this.seen = { ...counters };
    if (!running) return ["stopped", "grey"];
    const recent = KINDS.filter((kind) => nowMs - this.grewAtMs[kind] < SHOWN_FOR_MS);
    if (recent.length > 0) return [recent.map((kind) => `${counters[kind]} ${WORDS[kind]}`).join(", "), "yellow"];
    const lost = counters.errors + counters.noResponses + counters.missed;
    if (lost > 0) return [`${lost} lost, ${table}`, "green"];
    return [where === "adapter" ? `${table} (adapter)` : table, "green"];
  }
}
