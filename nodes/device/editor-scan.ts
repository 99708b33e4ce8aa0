/** The device dialog's "Scan". */
import { hex } from "../../lib/core/text";
import { field, valueOf } from "../editor/form";
import { Picker } from "../editor/picker";
import { type Choice, factsText } from "../editor/picker-search";
import { request } from "../editor/request";
import { adapterSettings } from "./editor-live";
import { SCAN_ROUTE, type ScanResult, type ScannedDevice } from "./live";

/** The end of a name that a pick has filled in. */
const NAME_ENDING = / \(node \d+\)$/;

interface DeviceChoice extends Choice {
  readonly device: ScannedDevice;
}

function choiceOf(device: ScannedDevice): DeviceChoice {
  const { nodeId, name, state, vendorId, productCode, revision, serialNumber } = device;
  const inHex = (what: string, value?: number): string | false => value !== undefined && `${what} 0x${hex(value, 1)}`;
  const identity = [inHex("vendor", vendorId), inHex("product", productCode), inHex("rev.", revision)];
  return {
    device,
    id: `${nodeId} (0x${hex(nodeId, 2)})`,
    name: factsText(name || "no name", state === "unknown" ? "state unknown" : state),
    facts: factsText(...identity, inHex("serial", serialNumber)) || "tells no identity",
  };
}

export function prepareScan(node: EditorNode): void {
  const [name, nodeId] = [field(node, "name"), field(node, "nodeId")];
  const [adapter, channel] = [field(node, "adapter"), field(node, "channel")];
  const picker = new Picker<DeviceChoice>($("#canlin-device-scan"), {
    noun: "devices",
    busy: "Asking node-ids 1 to 127…",
    async load() {
      const device = { id: node.id, channel: valueOf(channel), timeoutMs: valueOf(field(node, "timeoutMs")) };
      const body = { adapter: adapterSettings(valueOf(adapter)), device };
      const { devices, advice } = await request<ScanResult>(SCAN_ROUTE, body);
      if (devices.length === 0) throw new Error(`No device answered. ${advice}`);
      return devices.map(choiceOf);
    },
    isChosen: ({ device }) => device.nodeId === Number(valueOf(nodeId)),
    pick({ device }) {
      const isOwnName = valueOf(name) !== "" && !NAME_ENDING.test(valueOf(name));
      if (!isOwnName) name.val(device.name ? `${device.name} (node ${device.nodeId})` : "");
      nodeId.val(device.nodeId).trigger("change");
    },
  });
  adapter.add(channel).on("change", () => picker.close());
  // Such a name must not go on telling another node-id.
  nodeId.on("input", () => {
    const id = Number(valueOf(nodeId));
    if (Number.isInteger(id) && id > 0) name.val(valueOf(name).replace(NAME_ENDING, ` (node ${id})`));
  });
}
