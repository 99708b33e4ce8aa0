import { readDataType } from "../../lib/canopen/dictionary/data-types";
import { prepareObjectForm, readObject } from "../device/editor-objects";
import { CANOPEN, label, labelStyle } from "../editor/palette";
import { blankOr } from "../editor/validate";

RED.nodes.registerType("canlin-sdo-write", {
  category: CANOPEN.category,
  color: CANOPEN.color,
  icon: "canlin-sdo-write.svg",
  paletteLabel: "sdo write",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    device: { value: "", type: "canlin-device", required: true },
    object: { value: "", validate: blankOr(readObject) },
    dataType: { value: "", validate: blankOr(readDataType) },
  },
  label() {
    return label(this, "sdo write", this.object);
  },
  labelStyle,
  oneditprepare: prepareObjectForm,
});
