import { sdoInfo, useObjectAccess } from "../device/objects";
import { defineNode } from "../shared/define";

export const sdoWrite = defineNode("canlin-sdo-write", (context) => {
  const { remote, signal, targetOf } = useObjectAccess(context);
  context.onInput(async (msg, send) => {
    const target = targetOf(msg);
    await remote.write(target, msg.payload, signal);
    const sdo = sdoInfo(remote.nodeId, target);
    context.status.show(`wrote ${sdo.object}`);
    send(Object.assign(msg, { sdo }));
  });
});
