import { showProblem } from "./form";

export interface FileSummary {
  readonly facts: readonly (string | 0 | false | undefined)[];
  readonly warnings: readonly string[];
}

/** Fills `box` with what was loaded from a file and its warnings, or with why it cannot be loaded. */
export function showSummary(box: JQuery, summary: FileSummary | undefined, problem: string | undefined): void {
  showProblem($('<div class="canlin-problem">').appendTo(box.empty()), problem);
  if (!summary) return;
  const { facts, warnings } = summary;
  const line = [...facts, `Warnings: ${warnings.length}.`].filter(Boolean).join(" ");
  const icon = $("<i>").addClass(warnings.length > 0 ? "fa fa-warning" : "fa fa-check");
  const loaded = $('<div class="canlin-outcome">').append(icon, " ", $("<span>").text(line)).appendTo(box);
  if (warnings.length === 0) return;
  $("<ul>")
    .append(warnings.map((text) => $("<li>").text(text)))
    .appendTo(loaded);
}
