import { readDataType } from "../../lib/canopen/dictionary/data-types";
import { readTransferMode } from "../../lib/canopen/sdo/modes";
import { prepareObjectForm, readObject } from "../device/editor-objects";
import { CANOPEN, label, labelStyle } from "../editor/palette";
import { blankOr } from "../editor/validate";

RED.nodes.registerType("canlin-sdo-read", {
  category: CANOPEN.category,
  color: CANOPEN.color,
  icon: "canlin-sdo-read.svg",
  paletteLabel: "sdo read",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    device: { value: "", type: "canlin-device", required: true },
    object: { value: "", validate: blankOr(readObject) },
    dataType: { value: "", validate: blankOr(readDataType) },
    transfer: { value: "normal", validate: blankOr(readTransferMode) },
  },
  label() {
    return label(this, "sdo read", this.object);
  },
  labelStyle,
  oneditprepare: prepareObjectForm,
});
