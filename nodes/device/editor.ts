import { hex, showBitrate } from "../../lib/core/text";
import { fileName, fileRow } from "../editor/file-row";
import { type FileSummary, showSummary } from "../editor/file-summary";
import { field, prepareForm, valueOf, whileTyping } from "../editor/form";
import { outlineReader } from "../editor/outline-reader";
import { label, text } from "../editor/palette";
import { blankOr, checkedBy, problemOf } from "../editor/validate";
import { readChannel } from "../shared/settings";
import { prepareScan } from "./editor-scan";
import { type DeviceOutline, OUTLINE_ROUTE } from "./outline";
import { readDeviceNodeId, readSdoTimeout } from "./settings";

/** Set when the dialog opens. */
let openUpload: () => unknown;

function summaryOf(outline: DeviceOutline): FileSummary {
  const { vendorName, productName, nodeId, bitrate, entries, warnings } = outline;
  const facts = [
    productName && `Product: ${productName}.`,
    vendorName && `Vendor: ${vendorName}.`,
    nodeId && `Node-id: ${nodeId}.`,
    bitrate && `Bit rate: ${showBitrate(bitrate)}.`,
    `Entries: ${entries.length}.`,
  ];
  return { facts, warnings };
}

function nodeIdHint(typed: string): string {
  if (typed === "" || typed.startsWith("${")) return "1 to 127 in decimal, or hex with 0x. Blank takes a DCF's.";
  const problem = problemOf(() => readDeviceNodeId(typed));
  if (problem) return problem;
  const nodeId = readDeviceNodeId(typed);
  return `Decimal ${nodeId}, hex 0x${hex(nodeId, 2)}. Scan lists the devices on the bus.`;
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
    prepareScan(this);
    const [box, hint] = [$("#canlin-device-summary"), $("#canlin-device-id-hint")];
    const read = outlineReader<DeviceOutline>(OUTLINE_ROUTE, (outline, problem) =>
      showSummary(box, outline && summaryOf(outline), problem),
    );
    const [path, nodeId] = [field(this, "file"), field(this, "nodeId")];
    const knownNodeId = (): string => (valueOf(nodeId).startsWith("${") ? "" : valueOf(nodeId));
    const refresh = (): void => void read({ file: valueOf(path), upload: openUpload(), nodeId: knownNodeId() });
    const explain = (): void => void hint.text(nodeIdHint(valueOf(nodeId)));
    for (const input of [path, nodeId]) whileTyping(input, refresh);
    nodeId.on("input change", explain);
    refresh();
    explain();
  },
  oneditsave() {
    this.upload = openUpload();
  },
});
