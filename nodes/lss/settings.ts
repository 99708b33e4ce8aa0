/** The editor validates with this reader too. */
import { LSS_COMMANDS, type LssCommand } from "../../lib/canopen/lss/commands";
import { type Fields, readFields } from "../../lib/core/fields";
import { firstSet, isBlank, isRecord, mustBe } from "../../lib/core/values";

/** The arguments that are filled in. They are checked now if the command is known. */
export function readLssArguments(value: unknown, command: LssCommand | undefined): Record<string, unknown> {
  const stored = firstSet(value, {});
  if (!isRecord(stored)) throw mustBe("args", "an object with the command's arguments", stored);
  const filled = Object.fromEntries(Object.entries(stored).filter(([, item]) => !isBlank(item)));
  if (command) {
    const fields: Fields = LSS_COMMANDS[command].args;
    const optional = Object.entries(fields).map(([name, field]) => [name, { ...field, optional: true }] as const);
    readFields(Object.fromEntries(optional), filled, command);
  }
  return filled;
}
