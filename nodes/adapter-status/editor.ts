import { prepareForm } from "../editor/form";
import { CAN, label, labelStyle } from "../editor/palette";
import { checkedBy } from "../editor/validate";
import { readReportInterval } from "../shared/settings";

RED.nodes.registerType("canlin-adapter-status", {
  category: CAN.category,
  color: CAN.color,
  icon: "canlin-status.svg",
  paletteLabel: "adapter status",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    adapter: { value: "", type: "canlin-adapter", required: true },
    intervalMs: { value: "", validate: checkedBy(readReportInterval) },
    notices: { value: false },
  },
  label() {
    return label(this, "adapter status");
  },
  labelStyle,
  oneditprepare: prepareForm,
});
