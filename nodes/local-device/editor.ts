import { readNodeId } from "../../lib/canopen/cob-id";
import { prepareForm } from "../editor/form";
import { CANOPEN, label, labelStyle } from "../editor/palette";
import { blankOr, checkedBy } from "../editor/validate";
import { readChannel } from "../shared/settings";

RED.nodes.registerType("canlin-local-device", {
  category: CANOPEN.category,
  color: CANOPEN.color,
  icon: "canlin-device.svg",
  paletteLabel: "local device",
  inputs: 1,
  outputs: 1,
  outputLabels: ["the master's writes"],
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    adapter: { value: "", type: "canlin-adapter", required: true },
    channel: { value: "", validate: checkedBy(readChannel) },
    profile: { value: "p3x" },
    nodeId: { value: 1, validate: blankOr(readNodeId) },
  },
  label() {
    return label(this, "local device", this.nodeId);
  },
  labelStyle,
  oneditprepare: prepareForm,
});
