import { ALL_NODES, nmtFrame, readNmtCommand } from "../../lib/canopen/nmt/commands";
import { onFreshStart } from "../../lib/canopen/nmt/states";
import { hasCode } from "../../lib/core/errors";
import { isBlank, readFlag } from "../../lib/core/values";
import { useDevice } from "../device/node";
import { defineNode } from "../shared/define";
import { readAutomaticCommand } from "./settings";

export const nmt = defineNode("canlin-nmt", (context) => {
  const { config, status } = context;
  const ownCommand = isBlank(config.command) ? undefined : readNmtCommand(config.command);
  const automatic = readAutomaticCommand(config);
  const allDevices = readFlag(config.allDevices, "allDevices");
  const { channel, nodeId: deviceId } = useDevice(context);
  const addressee = allDevices ? ALL_NODES : deviceId;

  context.onInput(async (msg, send) => {
    const command = ownCommand ?? readNmtCommand(msg.command);
    await channel.send(nmtFrame(command, addressee));
    status.show(command);
    send(Object.assign(msg, { nmt: { command, nodeId: addressee, reason: "input" } }));
  });

  if (!automatic) return;
  const off = onFreshStart(channel, addressee, (reason, nodeId) => {
    channel.send(nmtFrame(automatic, nodeId)).then(
      () => {
        status.succeeded();
        status.show(automatic);
        context.send({ payload: reason, nmt: { command: automatic, nodeId, reason } });
      },
      // After a lost link the command goes out anyway, when the link is back.
      (error) => hasCode(error, "NOT_CONNECTED") || context.report(error),
    );
  });
  context.onClose(off);
});
