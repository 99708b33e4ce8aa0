import { withOutline } from "../database/editor-outline";
import type { Outline } from "../database/outline";
import { field, offer, prepareForm, showProblem, valueOf } from "../editor/form";
import { SIGNALS, label, labelStyle, text } from "../editor/palette";
import { checkedBy, problemOf } from "../editor/validate";
import { readOutputForm, readRateLimit } from "../shared/settings";
import { chooseSignals, readNames, readValueForm } from "./settings";

function offerNames(picker: JQuery, outline: Outline | undefined): void {
  offer(picker, [["", "add a signal or a frame…"]], "");
  picker.closest(".form-row").toggle(outline !== undefined);
  for (const frame of outline?.frames ?? []) {
    const group = $("<optgroup>").attr("label", frame.name).appendTo(picker);
    $("<option>").val(frame.name).text(`all of ${frame.name}`).appendTo(group);
    for (const { name } of frame.signals) $("<option>").val(name).text(name).appendTo(group);
  }
}

RED.nodes.registerType("canlin-decode", {
  category: SIGNALS.category,
  color: SIGNALS.color,
  icon: "canlin-decode.svg",
  paletteLabel: "decode",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    database: { value: "", type: "canlin-database", required: true },
    signals: { value: "", validate: checkedBy(readNames) },
    output: { value: "object", validate: checkedBy(readOutputForm) },
    values: { value: "numbers", validate: checkedBy(readValueForm) },
    onlyOnChange: { value: false },
    rateLimitMs: { value: "", validate: checkedBy(readRateLimit) },
  },
  label() {
    return label(this, "decode", text(this.signals));
  },
  labelStyle,
  oneditprepare() {
    prepareForm.call(this);
    const input = field(this, "signals");
    const picker = $("#canlin-decode-picker");
    let known: Outline | undefined;
    let fileProblem: string | undefined;
    const check = (): void => {
      const problem = problemOf(() => known && chooseSignals(known.frames, readNames(valueOf(input))));
      showProblem($("#canlin-decode-problem"), fileProblem ?? problem);
    };
    input.on("change", check);
    picker.on("change", () => {
      const names = new Set(`${valueOf(input)},${valueOf(picker)}`.split(/[\s,]+/).filter(Boolean));
      picker.val("");
      input.val([...names].join(", ")).trigger("change");
    });
    withOutline(this, (outline, problem) => {
      [known, fileProblem] = [outline, problem];
      offerNames(picker, outline);
      check();
    });
  },
});
