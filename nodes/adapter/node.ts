import { randomUUID } from "node:crypto";
import { connectionParts, createConnection, listPaths } from "../../lib/connect";
import { defineConfigNode } from "../shared/define";
import { serve } from "../shared/routes";
import { ConnectionTester } from "./connection-test";
import { dialogSettings } from "./dialog-settings";
import { PATHS_ROUTE, TEST_ROUTE } from "./routes";
import { SharedConnection } from "./shared-connection";

const credentials = { password: { type: "password" } } as const;
const tester = new ConnectionTester();

const nodeType = defineConfigNode(
  "canlin-adapter",
  (context) => {
    const { node, config } = context;
    const password = (node.credentials as { password?: string } | undefined)?.password;
    const shared = new SharedConnection(createConnection({ ...config, password }));
    shared.connection.log.on(({ level, text }) => (level === "warn" ? node.warn(text) : node.log(text)));
    const forget = tester.respect(shared.connection, node.name || shared.connection.name);
    context.onClose(() => shared.dispose().finally(forget));
    return shared;
  },
  { credentials },
);

export const adapter: typeof nodeType = {
  ...nodeType,
  register(RED) {
    nodeType.register(RED);
    serve(RED, PATHS_ROUTE, "canlin-adapter.write", listPaths);
    // An emulator is tested on a bus of its own, where the flows' simulated devices cannot notice it.
    serve(RED, TEST_ROUTE, "canlin-adapter.write", (body) =>
      tester.test(connectionParts(dialogSettings(RED, { ...body, bus: randomUUID() }))),
    );
  },
};
