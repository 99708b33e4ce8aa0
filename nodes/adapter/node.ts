import { createConnection } from "../../lib/connect";
import { defineConfigNode } from "../shared/define";
import { SharedConnection } from "./shared-connection";

const credentials = { password: { type: "password" } } as const;

export const adapter = defineConfigNode(
  "canlin-adapter",
  (context) => {
    const { node, config } = context;
    const password = (node.credentials as { password?: string } | undefined)?.password;
    const shared = new SharedConnection(createConnection({ ...config, password }));
    shared.connection.log.on(({ level, text }) => (level === "warn" ? node.warn(text) : node.log(text)));
    context.onClose(() => shared.dispose());
    return shared;
  },
  { credentials },
);
