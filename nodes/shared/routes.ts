/** The admin routes that the editor calls. `nodes/editor/request.ts` is their other end. */
import type { NodeAPI } from "node-red";
import { messageOf } from "../../lib/core/errors";
import { isRecord } from "../../lib/core/values";
import type { Config } from "./context";

/** Read-only users have every `read`. So whatever transmits, opens a port or reads a file needs `write`. */
export type Permission = `canlin-${string}.${"read" | "write"}`;

/** Answers a POST of JSON with JSON. A failure becomes `{problem}`, with status 200: it is an answer to show. */
export function serve(
  RED: NodeAPI,
  route: string,
  permission: Permission,
  answer: (body: Config) => object | Promise<object>,
): void {
  RED.httpAdmin.post(`/${route}`, RED.auth.needsPermission(permission), async (request, response) => {
    try {
      response.json(await answer(isRecord(request.body) ? request.body : {}));
    } catch (error) {
      response.json({ problem: messageOf(error) });
    }
  });
}
