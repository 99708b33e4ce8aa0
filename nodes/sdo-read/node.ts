import { sdoInfo, useObjectAccess, valueText } from "../device/objects";
import { defineNode } from "../shared/define";

export const sdoRead = defineNode("canlin-sdo-read", (context) => {
  const { remote, signal, targetOf } = useObjectAccess(context);
  context.onInput(async (msg, send) => {
    const target = targetOf(msg);
    const value = await remote.read(target, signal);
    context.status.show(valueText(value));
    send(Object.assign(msg, { payload: value, sdo: sdoInfo(remote.nodeId, target) }));
  });
});
