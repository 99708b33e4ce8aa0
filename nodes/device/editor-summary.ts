/** What a dialog's EDS or DCF holds. */
import { showBitrate } from "../../lib/core/text";
import { type FileSummary, showSummary } from "../editor/file-summary";
import { field, valueOf, whileTyping } from "../editor/form";
import { outlineReader } from "../editor/outline-reader";
import { isVariable, problemOf } from "../editor/validate";
import { type DeviceOutline, OUTLINE_ROUTE } from "./outline";
import { readDeviceNodeId } from "./settings";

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

/** Keeps `#canlin-device-summary` in step with the file and the node-id. */
export function prepareSummary(node: EditorNode, upload: () => unknown): void {
  const box = $("#canlin-device-summary");
  const read = outlineReader<DeviceOutline>(OUTLINE_ROUTE, (outline, problem) =>
    showSummary(box, outline && summaryOf(outline), problem),
  );
  const [path, nodeId] = [field(node, "file"), field(node, "nodeId")];
  // The file can be read without one that is a variable, wrong, or 255 for a local device that waits for LSS.
  const knownNodeId = (): string =>
    isVariable(valueOf(nodeId)) || problemOf(() => readDeviceNodeId(valueOf(nodeId))) ? "" : valueOf(nodeId);
  const refresh = (): void => void read({ file: valueOf(path), upload: upload(), nodeId: knownNodeId() });
  for (const input of [path, nodeId]) whileTyping(input, refresh);
  refresh();
}
