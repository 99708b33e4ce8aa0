import { prepareForm } from "../editor/form";
import { label, text } from "../editor/palette";
import { blankOr, checkedBy } from "../editor/validate";
import { readChannel } from "../shared/settings";
import { readDeviceNodeId, readSdoTimeout } from "./settings";

RED.nodes.registerType("canlin-device", {
  category: "config",
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    adapter: { value: "", type: "canlin-adapter", required: true },
    channel: { value: "", validate: checkedBy(readChannel) },
    nodeId: { value: 1, validate: checkedBy(readDeviceNodeId) },
    timeoutMs: { value: "", validate: blankOr(readSdoTimeout) },
  },
  label() {
    return label(this, "node", text(this.nodeId) || 1);
  },
  oneditprepare: prepareForm,
});
