import { readNodeId } from "../../lib/canopen/cob-id";
import { dataTypeOf } from "../../lib/canopen/dictionary/data-types";
import { resolveObject } from "../../lib/canopen/dictionary/dictionary";
import { LocalDevice } from "../../lib/canopen/local/device";
import { firstSet, isBlank, readChoice } from "../../lib/core/values";
import { p3x } from "../../lib/simulation/p3x";
import { sdoInfo } from "../device/objects";
import { showTrouble } from "../device/trouble";
import { defineNode } from "../shared/define";
import { useChannel } from "../shared/link";

const PROFILES = { p3x };

export const localDevice = defineNode("canlin-local-device", (context) => {
  const { config, status } = context;
  const names = Object.keys(PROFILES) as (keyof typeof PROFILES)[];
  const profile = PROFILES[readChoice(firstSet(config.profile, "p3x"), "The profile", names)];
  const nodeId = readNodeId(firstSet(config.nodeId, profile.defaultNodeId));
  const dictionary = profile.dictionary(nodeId);
  const channel = useChannel(context);
  const local = new LocalDevice(channel, nodeId, (id) => profile.dictionary(id));
  const applyInput = profile.attach(local);

  local.objects.changed.on(({ entry, value, byMaster }) => {
    if (!byMaster) return;
    const sdo = sdoInfo(local.nodeId, { ...entry, type: dataTypeOf(entry.dataType) });
    context.send({ topic: entry.name, payload: value, sdo });
  });
  local.stateChanged.on((state) => status.show(state, state === "operational" ? "green" : "blue"));
  showTrouble(context, local.trouble);
  context.onClose(() => local.stop());
  local.start();

  context.onInput((msg) => {
    if (isBlank(msg.object)) applyInput(msg.payload);
    else local.objects.set(resolveObject([dictionary], msg.object), msg.payload);
  });
});
