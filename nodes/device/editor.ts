import { showBitrate } from "../../lib/core/text";
import { fileName, fileRow } from "../editor/file-row";
import { field, prepareForm, showProblem, valueOf } from "../editor/form";
import { outlineReader } from "../editor/outline-reader";
import { label, text } from "../editor/palette";
import { blankOr, checkedBy } from "../editor/validate";
import { readChannel } from "../shared/settings";
import { type DeviceOutline, OUTLINE_ROUTE } from "./outline";
import { readDeviceNodeId, readSdoTimeout } from "./settings";

const MAX_WARNINGS_SHOWN = 20;

/** Set when the dialog opens. */
let openUpload: () => unknown;

function show(outline: DeviceOutline | undefined, problem?: string): void {
  showProblem($("#canlin-device-problem"), problem);
  const summary = $("#canlin-device-summary").empty();
  if (!outline) return;
  const { vendorName, productName, nodeId, bitrate, entries, warnings } = outline;
  const facts = [
    productName && `Product: ${productName}.`,
    vendorName && `Vendor: ${vendorName}.`,
    nodeId && `Node-id: ${nodeId}.`,
    bitrate && `Bit rate: ${showBitrate(bitrate)}.`,
    `Entries: ${entries.length}. Warnings: ${warnings.length}.`,
  ];
  for (const line of [facts.filter(Boolean).join(" "), ...warnings.slice(0, MAX_WARNINGS_SHOWN)]) {
    $("<div>").text(line).appendTo(summary);
  }
}

RED.nodes.registerType("canlin-device", {
  category: "config",
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    adapter: { value: "", type: "canlin-adapter", required: true },
    channel: { value: "", validate: checkedBy(readChannel) },
    nodeId: { value: 1, validate: checkedBy(readDeviceNodeId) },
    timeoutMs: { value: "", validate: blankOr(readSdoTimeout) },
    file: { value: "" },
    upload: { value: "" },
  },
  label() {
    return label(this, "node", text(this.nodeId) || fileName(this) || 1);
  },
  oneditprepare() {
    prepareForm.call(this);
    openUpload = fileRow(this, ".eds,.dcf");
    const read = outlineReader(OUTLINE_ROUTE, show);
    const [path, nodeId] = [field(this, "file"), field(this, "nodeId")];
    const knownNodeId = (): string => (valueOf(nodeId).startsWith("${") ? "" : valueOf(nodeId));
    const refresh = (): void => void read({ file: valueOf(path), upload: openUpload(), nodeId: knownNodeId() });
    path.add(nodeId).on("change", refresh);
    refresh();
  },
  oneditsave() {
    this.upload = openUpload();
  },
});
