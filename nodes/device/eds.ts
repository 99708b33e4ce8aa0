/** A device's optional EDS or DCF. */
import type { NodeAPI } from "node-red";
import { type Eds, parseEds } from "../../lib/canopen/eds";
import { isBlank } from "../../lib/core/values";
import type { Config } from "../shared/context";
import { hasFile, loadFile } from "../shared/file";
import type { DeviceOutline } from "./outline";
import { readDeviceNodeId } from "./settings";

export interface DeviceDescription {
  readonly nodeId: number;
  readonly eds?: Eds;
  readonly warnings: readonly string[];
}

/** A blank node-id is the DCF's. */
export function describeDevice(RED: NodeAPI, config: Config): DeviceDescription {
  const setId = readDeviceNodeId(config.nodeId);
  if (!hasFile(config)) return { nodeId: setId, warnings: [] };
  return loadFile(RED, config, (bytes) => {
    const nodeId = isBlank(config.nodeId) ? (parseEds(bytes).nodeId ?? setId) : setId;
    const eds = parseEds(bytes, { nodeId });
    const differs = eds.nodeId !== undefined && eds.nodeId !== nodeId;
    const mismatch = differs ? [`The DCF is for node-id ${eds.nodeId}, but ${nodeId} is set and is used`] : [];
    return { nodeId, eds, warnings: [...mismatch, ...eds.warnings] };
  });
}

export function outlineOf({ eds, warnings }: DeviceDescription): DeviceOutline {
  return {
    vendorName: eds?.deviceInfo.vendorName,
    productName: eds?.deviceInfo.productName,
    nodeId: eds?.nodeId,
    bitrate: eds?.bitrate,
    entries: Array.from(
      eds?.entries() ?? [],
      ({ index, subIndex, name, parentName, dataType, access, pdoMappable }) => ({
        index,
        subIndex,
        name,
        parentName,
        dataType,
        access,
        ...(pdoMappable && { pdoMappable }),
      }),
    ),
    warnings,
  };
}
