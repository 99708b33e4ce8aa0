import { isBlank } from "../../lib/core/values";
import { defineNode } from "../shared/define";
import { readCanId, readFrames } from "../shared/frame-input";
import { useChannel } from "../shared/link";

export const canOut = defineNode("canlin-can-out", (context) => {
  const { canId } = context.config;
  const nodeId = isBlank(canId) ? undefined : readCanId(canId, "The CAN id");
  const channel = useChannel(context);
  context.onInput((msg) => channel.send(readFrames(msg, nodeId)));
});
