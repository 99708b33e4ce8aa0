import { isBlank, isRecord } from "../../lib/core/values";
import { fileName, fileRow } from "../editor/file-row";
import { field, prepareForm, showProblem, valueOf } from "../editor/form";
import { outlineReader } from "../editor/outline-reader";
import { label } from "../editor/palette";
import { OUTLINE_ROUTE, type Outline } from "./outline";

const MAX_WARNINGS_SHOWN = 20;

/** Set while the dialog is open. */
let openUpload: (() => unknown) | undefined;

function show(outline: Outline | undefined, problem?: string): void {
  showProblem($("#canlin-database-problem"), problem);
  const summary = $("#canlin-database-summary").empty();
  if (!outline) return;
  const { bus, frames, warnings } = outline;
  const signals = frames.reduce((count, frame) => count + frame.signals.length, 0);
  const counts = `${bus.toUpperCase()} frames: ${frames.length}. Signals: ${signals}. Warnings: ${warnings.length}.`;
  for (const line of [counts, ...warnings.slice(0, MAX_WARNINGS_SHOWN)]) $("<div>").text(line).appendTo(summary);
}

RED.nodes.registerType("canlin-database", {
  category: "config",
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    file: {
      value: "",
      validate(value, _options) {
        return !isBlank(value) || isRecord(openUpload ? openUpload() : this.upload) || "Give a path or upload a file";
      },
    },
    upload: { value: "" },
  },
  label() {
    return label(this, fileName(this) || "database");
  },
  oneditprepare() {
    prepareForm.call(this);
    const upload = (openUpload = fileRow(this, ".dbc,.ldf"));
    const read = outlineReader(OUTLINE_ROUTE, show);
    const path = field(this, "file");
    const refresh = (): void => read({ file: valueOf(path), upload: upload() });
    path.on("change", refresh);
    refresh();
  },
  oneditsave() {
    this.upload = openUpload?.();
    openUpload = undefined;
  },
  oneditcancel() {
    openUpload = undefined;
  },
  oneditdelete() {
    openUpload = undefined;
  },
});
