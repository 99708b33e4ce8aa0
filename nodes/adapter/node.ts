import { createConnection } from "../../lib/connect";
import { defineConfigNode } from "../shared/define";
import { SharedConnection } from "./shared-connection";

export const adapter = defineConfigNode("canlin-adapter", (context) => {
  const { node, config } = context;
  const shared = new SharedConnection(createConnection(config));
  shared.connection.log.on(({ level, text }) => (level === "warn" ? node.warn(text) : node.log(text)));
  context.onClose(() => shared.dispose());
  return shared;
});
