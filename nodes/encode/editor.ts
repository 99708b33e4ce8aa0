import { withOutline } from "../database/editor-outline";
import type { FrameOutline } from "../database/outline";
import { field, prepareForm, showProblem, valueOf } from "../editor/form";
import { SIGNALS, label, labelStyle, text } from "../editor/palette";
import { blankOr, problemOf } from "../editor/validate";
import { FrameFinder, readName } from "./settings";

function suggest(list: JQuery, items: readonly { readonly name: string }[]): void {
  list.empty();
  for (const name of new Set(items.map((item) => item.name))) $("<option>").val(name).appendTo(list);
}

RED.nodes.registerType("canlin-encode", {
  category: SIGNALS.category,
  color: SIGNALS.color,
  icon: "canlin-encode.svg",
  paletteLabel: "encode",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    database: { value: "", type: "canlin-database", required: true },
    frame: { value: "", validate: blankOr((value) => readName(value, "The frame")) },
    signal: { value: "", validate: blankOr((value) => readName(value, "The signal")) },
    raw: { value: false },
  },
  label() {
    return label(this, "encode", text(this.signal) || this.frame);
  },
  labelStyle,
  oneditprepare() {
    prepareForm.call(this);
    const [frame, signal] = [field(this, "frame"), field(this, "signal")];
    let frames: readonly FrameOutline[] | undefined;
    let fileProblem: string | undefined;
    const refresh = (): void => {
      const named = frames?.find(({ name }) => name === valueOf(frame));
      suggest($("#canlin-encode-signals"), named?.signals ?? frames?.flatMap(({ signals }) => signals) ?? []);
      const check = (): unknown =>
        frames && new FrameFinder(frames).check(valueOf(frame) || undefined, valueOf(signal) || undefined);
      showProblem($("#canlin-encode-problem"), fileProblem ?? problemOf(check));
    };
    frame.add(signal).on("change", refresh);
    withOutline(this, (outline, problem) => {
      [frames, fileProblem] = [outline?.frames, problem];
      suggest($("#canlin-encode-frames"), frames ?? []);
      refresh();
    });
  },
});
