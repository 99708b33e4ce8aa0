import { linIdText } from "../core/lin-frame";
import { candumpLine } from "../trace/writer";
import { type Entry, NO_ID } from "./entry";
import type { Bus } from "./sources";
import type { Trace } from "./trace";
import type { TraceExport } from "./view";

/** The trace as a candump log. Whatever is not a frame, and so every gap, is a comment in its place. */
export function exportTrace(trace: Trace, { channel }: Bus, filter: string, nowMs: number): TraceExport {
  const name = channel === "lin" ? "lin0" : `can${channel}`;
  const { gaps, dropped } = trace;
  const entries = trace.entries();
  const notes = [
    channel === "lin" && "These are LIN frames, written as if they were CAN frames",
    filter.trim() !== "" && `Only frames that pass the filter ${JSON.stringify(filter)}`,
    dropped > 0 && `The trace was full: ${dropped} earlier frames are left out`,
    gaps > 0 && `This trace has gaps: ${gaps}`,
  ];
  const lines = notes.filter(Boolean).map((note) => `# ${note}\n`);
  for (const entry of entries) lines.push(lineOf(entry, name));
  const time = new Date(nowMs).toISOString().slice(0, 19).replaceAll(":", "");
  const frames = entries.filter((entry) => "frame" in entry && !entry.event).length;
  return { fileName: `${name}-${time}Z.log`, text: lines.join(""), frames, gaps, dropped };
}

function lineOf(entry: Entry, channel: string): string {
  if ("gap" in entry) return `# Gap: ${entry.gap}\n`;
  const { key, frame, event } = entry;
  if (!event) return candumpLine(frame, channel);
  return `# (${(frame.timestampMs / 1000).toFixed(6)}) ${key === NO_ID ? "" : `${linIdText(key)}: `}${event.text}\n`;
}
