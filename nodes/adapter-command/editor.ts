import type { CommandInfo } from "../../lib/bus/definition";
import { readField } from "../../lib/core/fields";
import { invalid, isBlank, isRecord } from "../../lib/core/values";
import { fieldsForm } from "../editor/fields-form";
import { adapterInfo, field, offer, prepareForm, valueOf, withAdapter } from "../editor/form";
import { CAN, label, labelStyle, text } from "../editor/palette";
import { mayBeOn, switchState } from "../editor/switch";
import { checkedBy } from "../editor/validate";
import { LINK_COMMANDS } from "./link-commands";

let readArgs: () => unknown;

function commandsOf(adapter: EditorNode | undefined): CommandInfo[] {
  return [...LINK_COMMANDS, ...(adapterInfo(adapter)?.commands ?? [])];
}

function describe(command: CommandInfo | undefined): string {
  if (!command) return "msg.command names the command, and msg.payload holds its arguments.";
  const results = Object.keys(command.result).join(", ");
  return [
    command.summary,
    results && `Gives ${results}.`,
    command.persistent && "It writes the adapter's permanent memory, so don't run it in a loop.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** Checks the saved command and its arguments against the adapter. Blank ones come from the message. */
function checkCommand(args: unknown, node: EditorNode): void {
  const adapter = RED.nodes.node(text(node.adapter));
  if (!adapterInfo(adapter) || isBlank(node.command)) return;
  const command = commandsOf(adapter).find(({ name }) => name === node.command);
  if (!command) throw invalid(`This adapter has no command "${text(node.command)}"`);
  if (command.guarded && switchState(node.allowRisky) === false)
    throw invalid(`${command.name} needs "Allow risky commands"`);
  for (const [name, type] of Object.entries(command.args)) {
    if (isRecord(args) && !isBlank(args[name])) readField(type, args[name], name);
  }
}

RED.nodes.registerType("canlin-adapter-command", {
  category: CAN.category,
  color: CAN.color,
  icon: "canlin-command.svg",
  paletteLabel: "adapter command",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    adapter: { value: "", type: "canlin-adapter", required: true },
    command: { value: "" },
    args: { value: {}, validate: checkedBy(checkCommand) },
    allowRisky: { value: false },
  },
  label() {
    return label(this, this.command || "adapter command");
  },
  labelStyle,
  oneditprepare() {
    prepareForm.call(this);
    const select = field(this, "command");
    let commands: CommandInfo[] = [];
    let shown: CommandInfo | undefined;
    readArgs = () => this.args ?? {};
    const showCommand = (): void => {
      const command = commands.find(({ name }) => name === valueOf(select));
      $("#canlin-command-summary").text(describe(command));
      $("#canlin-command-risky").toggle(!command || !!command.guarded || mayBeOn(field(this, "allowRisky")));
      if (command === shown) return;
      shown = command;
      const stored = valueOf(select) === text(this.command) ? this.args : {};
      const read = fieldsForm($("#canlin-command-args"), command?.args ?? {}, stored, "from msg.payload");
      readArgs = command ? read : () => stored ?? {};
    };
    select.on("change", showCommand);
    withAdapter(this, (adapter) => {
      commands = commandsOf(adapter);
      const names = commands.map(({ name }) => [name, name] as const);
      offer(select, [["", "from msg.command"], ...names], valueOf(select));
      showCommand();
    });
  },
  oneditsave() {
    this.args = readArgs();
  },
});
