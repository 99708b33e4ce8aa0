/** How a flow node gets at its adapter. Each of these keeps the link open, and its state in the node's status. */
import type { CanChannel } from "../../lib/bus/can-channel";
import type { Connection } from "../../lib/bus/connection";
import type { LinChannel } from "../../lib/bus/lin-channel";
import { CanlinError } from "../../lib/core/errors";
import { adapter } from "../adapter/node";
import type { SharedConnection } from "../adapter/shared-connection";
import type { NodeContext } from "./context";
import { readChannel } from "./settings";

export function useConnection(context: NodeContext, shared: SharedConnection = adapter.get(context)): Connection {
  const { connection } = shared;
  context.onClose(shared.acquire());
  context.onClose(connection.stateChanged.on((state) => context.status.setLink(state)));
  context.onClose(context.dropped.on((count) => (connection.counters.dropped += count)));
  context.status.setLink(connection.state);
  return connection;
}

/** The node's own adapter and channel, or those that a config node such as a CANopen device passes on. */
export function useChannel(
  context: NodeContext,
  shared: SharedConnection = adapter.get(context),
  index = readChannel(context.config.channel),
): CanChannel {
  const channel = shared.connection.channel(index);
  useConnection(context, shared);
  context.onClose(channel.busStateChanged.on((state) => context.status.setBus(state)));
  if (channel.busState !== "unknown") context.status.setBus(channel.busState);
  return channel;
}

export function useLin(context: NodeContext, shared: SharedConnection = adapter.get(context)): LinChannel {
  const channel = shared.connection.linChannel();
  useConnection(context, shared);
  return channel;
}

/** For a node that works in one LIN mode only, so that it says so on deploy and not at its first message. */
export function useLinAs(context: NodeContext, mode: "master" | "slave"): LinChannel {
  const shared = adapter.get(context);
  const { link, settings } = shared.connection.linChannel();
  if (settings.mode === mode) return useLin(context, shared);
  throw new CanlinError(
    "UNSUPPORTED",
    `${link.name} is a LIN ${settings.mode}; for this node, set its LIN mode to ${mode}`,
  );
}
