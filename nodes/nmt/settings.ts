/** The editor validates with this reader too. */
import { type NmtCommand, readNmtCommand } from "../../lib/canopen/nmt/commands";
import { invalid, isBlank, readFlag } from "../../lib/core/values";

/** The command that is sent by itself at each boot-up and connection, if that is asked for. */
export function readAutomaticCommand(config: Readonly<Record<string, unknown>>): NmtCommand | undefined {
  if (!readFlag(config.sendOnBoot, "sendOnBoot")) return undefined;
  if (isBlank(config.command)) throw invalid("To send at each boot-up, the node needs a command; choose one");
  const command = readNmtCommand(config.command);
  if (command.startsWith("reset")) {
    throw invalid("A reset at each boot-up would reset the device for ever; choose another command, or turn that off");
  }
  return command;
}
