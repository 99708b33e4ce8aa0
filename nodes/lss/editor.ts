import { LSS_COMMANDS, readLssCommand, readLssTimeout } from "../../lib/canopen/lss/commands";
import { isBlank } from "../../lib/core/values";
import { fieldsForm } from "../editor/fields-form";
import { field, offer, prepareForm, valueOf } from "../editor/form";
import { CANOPEN, label, labelStyle, text } from "../editor/palette";
import { blankOr, checkedBy } from "../editor/validate";
import { readChannel } from "../shared/settings";
import { readLssArguments } from "./settings";

let readArgs: () => unknown;

RED.nodes.registerType("canlin-lss", {
  category: CANOPEN.category,
  color: CANOPEN.color,
  icon: "canlin-lss.svg",
  paletteLabel: "lss",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    adapter: { value: "", type: "canlin-adapter", required: true },
    channel: { value: "", validate: checkedBy(readChannel) },
    command: { value: "", validate: blankOr(readLssCommand) },
    args: {
      value: {},
      validate: checkedBy((args, { command }) =>
        readLssArguments(args, isBlank(command) ? undefined : readLssCommand(command)),
      ),
    },
    timeoutMs: { value: "", validate: checkedBy(readLssTimeout) },
    allowRisky: { value: false },
  },
  label() {
    return label(this, "lss", this.command);
  },
  labelStyle,
  oneditprepare() {
    prepareForm.call(this);
    const select = field(this, "command");
    const names = Object.keys(LSS_COMMANDS).map((name) => [name, name] as const);
    offer(select, [["", "from msg.command"], ...names], text(this.command));
    const showCommand = (): void => {
      const command = Object.entries(LSS_COMMANDS).find(([name]) => name === valueOf(select))?.[1];
      const stored = valueOf(select) === text(this.command) ? this.args : {};
      const read = fieldsForm($("#canlin-lss-args"), command?.args ?? {}, stored, "from msg.payload");
      readArgs = command ? read : () => stored ?? {};
      $("#canlin-lss-summary").text(command?.summary ?? "msg.payload holds the command's arguments.");
      $("#canlin-lss-risky").toggle(!command);
    };
    select.on("change", showCommand);
    showCommand();
  },
  oneditsave() {
    this.args = readArgs();
  },
});
