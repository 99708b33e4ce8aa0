import { fileName } from "../editor/file-row";
import { prepareForm } from "../editor/form";
import { CAN, label, labelStyle } from "../editor/palette";
import { checkedBy } from "../editor/validate";
import { readInterfaceName, readLogPath, readMaxBytes } from "./settings";

RED.nodes.registerType("canlin-record", {
  category: CAN.category,
  color: CAN.color,
  icon: "canlin-record.svg",
  paletteLabel: "record",
  align: "right",
  inputs: 1,
  outputs: 0,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    file: { value: "", validate: checkedBy(readLogPath) },
    maxSizeMb: { value: "", validate: checkedBy(readMaxBytes) },
    traceChannel: { value: "", validate: checkedBy(readInterfaceName) },
    waitForStart: { value: false },
  },
  label() {
    return label(this, "record", fileName(this));
  },
  labelStyle,
  oneditprepare: prepareForm,
});
