import type { NodeAPI } from "node-red";
import { messageOf } from "../../lib/core/errors";
import { invalid, isRecord } from "../../lib/core/values";
import { parseLdf } from "../../lib/signals/ldf";
import type { Database } from "../../lib/signals/model";
import type { Config } from "../shared/context";
import { type ConfigNodeType, defineConfigNode } from "../shared/define";
import { hasFile, loadFile } from "../shared/file";
import { OUTLINE_ROUTE, outlineOf } from "./outline";

const MAX_WARNINGS_LOGGED = 20;

function load(RED: NodeAPI, config: Config): Database {
  if (!hasFile(config)) throw invalid("The database has no file; give its path or upload it");
  return loadFile(RED, config, parseLdf);
}

const nodeType = defineConfigNode("canlin-database", ({ RED, node, config }) => {
  const loaded = load(RED, config);
  for (const warning of loaded.warnings.slice(0, MAX_WARNINGS_LOGGED)) node.warn(warning);
  const more = loaded.warnings.length - MAX_WARNINGS_LOGGED;
  if (more > 0) node.warn(`The file has ${more} more warnings`);
  return loaded;
});

export const database: ConfigNodeType<Database> = {
  ...nodeType,
  register(RED) {
    nodeType.register(RED);
    // Dialogs send the settings, so that they can show a file before it is deployed. Reading a file needs "write".
    RED.httpAdmin.post(`/${OUTLINE_ROUTE}`, RED.auth.needsPermission("canlin-database.write"), (request, response) => {
      try {
        response.json(outlineOf(load(RED, isRecord(request.body) ? request.body : {})));
      } catch (error) {
        response.json({ problem: messageOf(error) });
      }
    });
  },
};
