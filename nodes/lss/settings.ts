/** The editor validates with this reader too. */
import { LSS_COMMANDS, type LssCommand } from "../../lib/canopen/lss/commands";
import { checkGivenFields } from "../../lib/core/fields";
import { readFilledArguments } from "../shared/settings";

/** The arguments that are filled in. They are checked now if the command is known. */
export function readLssArguments(value: unknown, command: LssCommand | undefined): Record<string, unknown> {
  const filled = readFilledArguments(value, "command");
  if (command) checkGivenFields(LSS_COMMANDS[command].args, filled, command);
  return filled;
}
