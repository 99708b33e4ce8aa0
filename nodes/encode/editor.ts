import { prepareForm } from "../editor/form";
import { SIGNALS, label, labelStyle, text } from "../editor/palette";
import { blankOr } from "../editor/validate";
import { prepareNameRows } from "./editor-names";
import { readName } from "./settings";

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
    prepareNameRows(this);
  },
});
