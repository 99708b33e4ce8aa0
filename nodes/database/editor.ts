import { showBitrate } from "../../lib/core/text";
import { isBlank, isRecord } from "../../lib/core/values";
import { fileName, fileRow } from "../editor/file-row";
import { type FileSummary, showSummary } from "../editor/file-summary";
import { field, prepareForm, valueOf, whileTyping } from "../editor/form";
import { outlineReader } from "../editor/outline-reader";
import { label } from "../editor/palette";
import { OUTLINE_ROUTE, type Outline } from "./outline";

/** Set while the dialog is open. */
let openUpload: (() => unknown) | undefined;

function summaryOf({ bus, frames, schedules, bitrate, warnings }: Outline): FileSummary {
  const signals = frames.reduce((count, frame) => count + frame.signals.length, 0);
  const counts = `${bus.toUpperCase()} frames: ${frames.length}. Signals: ${signals}.`;
  const lin = bitrate && `Schedules: ${schedules.length}. Bit rate: ${showBitrate(bitrate)}.`;
  return { facts: [counts, lin], warnings };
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
    const box = $("#canlin-database-summary");
    const read = outlineReader<Outline>(OUTLINE_ROUTE, (outline, problem) =>
      showSummary(box, outline && summaryOf(outline), problem),
    );
    const path = field(this, "file");
    const refresh = (): void => void read({ file: valueOf(path), upload: upload() });
    whileTyping(path, refresh);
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
