import type { RemoteDevice } from "../../lib/canopen/remote-device";
import { checkLimits } from "../../lib/canopen/sdo/limits";
import { type ObjectWrite, writeList } from "../../lib/canopen/sdo/lists";
import { RESTORE_DEFAULTS, STORE_PARAMETERS, restoreDefaults, storeParameters } from "../../lib/canopen/storage";
import { invalid, isBlank } from "../../lib/core/values";
import { type ObjectRequest, sdoInfo, useObjectAccess, useRemote } from "../device/objects";
import type { Message, NodeContext } from "../shared/context";
import { defineNode } from "../shared/define";
import { readCommand, readParameterGroup } from "./settings";

const STORAGE = {
  store: { run: storeParameters, index: STORE_PARAMETERS, done: "stored" },
  restore: { run: restoreDefaults, index: RESTORE_DEFAULTS, done: "defaults restored" },
};

export const sdoWrite = defineNode("canlin-sdo-write", (context) => {
  const command = readCommand(context.config.command);
  if (command === "write") writeObjects(context);
  else commandStorage(context, command);
});

function writeObjects(context: NodeContext): void {
  const { remote, signal, options, requestOf, listOf, onInput } = useObjectAccess(context);
  const prepare = (request: ObjectRequest, value: unknown): ObjectWrite => {
    if (request.target.index === RESTORE_DEFAULTS && isBlank(context.config.object)) {
      throw invalid(
        "Writing 1011 is a factory reset, which a message cannot ask for; use a node that is set to restore",
      );
    }
    return encode(remote, request, value);
  };
  onInput(async (msg, send) => {
    const writes = listOf(msg, (request, position, length) =>
      prepare(request, request.value ?? payloadItem(msg, position, length)),
    );
    if (writes) {
      await writeList(remote, writes, signal, options);
      context.status.show(`wrote ${writes.length} objects`);
      return send(Object.assign(msg, { sdo: writes.map(({ target }) => sdoInfo(remote.nodeId, target)) }));
    }
    const { target, data } = prepare(requestOf(msg), msg.payload);
    await remote.writeBytes(target, data, signal, options);
    const sdo = sdoInfo(remote.nodeId, target);
    context.status.show(`wrote ${sdo.object}`);
    send(Object.assign(msg, { sdo }));
  });
}

function commandStorage(context: NodeContext, command: keyof typeof STORAGE): void {
  const { run, index, done } = STORAGE[command];
  const subIndex = readParameterGroup(context.config.parameterGroup);
  const { remote, signal } = useRemote(context);
  context.onInput(async (msg, send) => {
    await run(remote, subIndex, signal);
    context.status.show(done);
    const target = { index, subIndex, name: remote.entry(index, subIndex)?.name };
    send(Object.assign(msg, { sdo: sdoInfo(remote.nodeId, target) }));
  });
}

function payloadItem({ payload }: Message, position: number, length: number): unknown {
  if (Array.isArray(payload) && payload.length === length) return payload[position];
  throw invalid(`It has no value; give it one, or make msg.payload a list of ${length} value(s)`);
}

/** An EDS can be wrong, so its limits hold only while its data type does: choosing a type leaves them to the device. */
function encode(remote: RemoteDevice, { target, typeChosen }: ObjectRequest, value: unknown): ObjectWrite {
  const data = remote.encode(target, value);
  const entry = typeChosen ? undefined : remote.entry(target.index, target.subIndex);
  if (entry) checkLimits(entry, data);
  return { target, data };
}
