import { CanlinError } from "../core/errors";
import { readFields } from "../core/fields";
import { show } from "../core/text";
import { invalid, isBlank } from "../core/values";
import type { AdapterDefinition, Command, CommandResult } from "./definition";
import type { Driver } from "./driver";

export function findCommand(definition: AdapterDefinition, name: unknown): Command<Driver> {
  const command = definition.commands.find((row) => row.name === name);
  if (command) return command;
  if (typeof name !== "string" || isBlank(name)) {
    throw invalid(`The command must be a name, set in the node or in msg.command, but got ${show(name)}`);
  }
  const words = name.toLowerCase().split(/[^a-z0-9]+/);
  const likeness = (other: string): number => other.split("-").filter((word) => words.includes(word)).length;
  const names = definition.commands.map((row) => row.name).sort((a, b) => likeness(b) - likeness(a));
  const offer =
    names.length === 0 ? "" : `; it has ${names.slice(0, 6).join(", ")}${names.length > 6 ? " and more" : ""}`;
  throw new CanlinError("UNSUPPORTED", `${definition.label} has no command ${show(name)}${offer}`);
}

/** Checks a command and its arguments before anything waits or is sent. */
export function prepareCommand(
  definition: AdapterDefinition,
  name: unknown,
  args: unknown,
  allowGuarded: boolean,
): (driver: Driver) => Promise<CommandResult> {
  const command = findCommand(definition, name);
  if (command.guarded && !allowGuarded) {
    throw invalid(
      `${command.name} can erase the adapter's settings or cut it off, so it runs only from a node ` +
        'with "Allow risky commands" ticked',
    );
  }
  const values = readFields(command.args, args, command.name);
  return async (driver) => (await command.run(driver, values as never)) ?? {};
}
