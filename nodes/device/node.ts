import { RemoteDevice } from "../../lib/canopen/remote-device";
import { isBlank } from "../../lib/core/values";
import { adapter } from "../adapter/node";
import type { NodeContext } from "../shared/context";
import { defineConfigNode } from "../shared/define";
import { useChannel } from "../shared/link";
import { readChannel } from "../shared/settings";
import { readDeviceNodeId, readSdoTimeout } from "./settings";

export const device = defineConfigNode("canlin-device", (context) => {
  const { config } = context;
  const nodeId = readDeviceNodeId(config.nodeId);
  const timeoutMs = isBlank(config.timeoutMs) ? undefined : readSdoTimeout(config.timeoutMs);
  const channelIndex = readChannel(config.channel);
  const shared = adapter.get(context);
  const remote = new RemoteDevice(shared.connection.channel(channelIndex), nodeId, { timeoutMs });
  return { shared, channelIndex, remote };
});

/** The node's device. Like `useChannel`, this keeps the link open and its state in the node's status. */
export function useDevice(context: NodeContext): RemoteDevice {
  const { shared, channelIndex, remote } = device.get(context);
  useChannel(context, shared, channelIndex);
  return remote;
}
