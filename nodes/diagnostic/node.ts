import { invalid, isBlank } from "../../lib/core/values";
import { describeAnswer } from "../../lib/diagnostics/uds/answers";
import { UdsClient } from "../../lib/diagnostics/uds/client";
import { readUdsRequest } from "../../lib/diagnostics/uds/requests";
import { defineNode } from "../shared/define";
import { readRoutes } from "./routes";
import {
  encodeRequest,
  readMode,
  readOverallLimit,
  readP2,
  readP2Star,
  readRequestArguments,
  readRequestBytes,
  readTesterPresent,
} from "./settings";

export const diagnostic = defineNode("canlin-diagnostic", (context) => {
  const { config } = context;
  const mode = readMode(config.mode);
  const request = mode !== "uds" || isBlank(config.request) ? undefined : readUdsRequest(config.request);
  const args = request ? readRequestArguments(config.args, request) : {};
  const timing = {
    p2Ms: readP2(config.p2Ms),
    p2StarMs: readP2Star(config.p2StarMs),
    timeoutMs: readOverallLimit(config.timeoutMs),
  };
  const testerPresentMs = mode === "uds" ? readTesterPresent(config.testerPresentMs) : 0;
  const routes = readRoutes(context);
  const { fixed } = routes;
  if (testerPresentMs > 0 && !fixed) throw invalid("Tester present needs the ECU's address; set it in the node");

  const client = new UdsClient(routes.use(), timing);
  context.onClose(() => client.close());
  if (testerPresentMs > 0 && fixed) client.keepPresent(fixed, testerPresentMs, (error) => context.report(error));

  context.onInput(async (msg, send) => {
    const bytes = request ? encodeRequest(request, args, msg.payload) : readRequestBytes(msg.payload);
    const answer = await client.request(fixed ?? routes.routeFor(msg), bytes, mode);
    msg.payload = Array.from(answer ?? []);
    if (mode === "uds") msg.uds = describeAnswer(bytes, answer);
    else delete msg.uds;
    send(msg);
  });
});
