import { readNmtCommand } from "../../lib/canopen/nmt/commands";
import { field, prepareForm, showProblem, valueOf } from "../editor/form";
import { CANOPEN, label, labelStyle } from "../editor/palette";
import { switchState, switchValue } from "../editor/switch";
import { blankOr, checkedBy, problemOf } from "../editor/validate";
import { readAutomaticCommand } from "./settings";

RED.nodes.registerType("canlin-nmt", {
  category: CANOPEN.category,
  color: CANOPEN.color,
  icon: "canlin-nmt.svg",
  paletteLabel: "nmt",
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    device: { value: "", type: "canlin-device", required: true },
    command: { value: "start", validate: blankOr(readNmtCommand) },
    allDevices: { value: false },
    sendOnBoot: { value: false, validate: checkedBy((_value, node) => readAutomaticCommand(node)) },
  },
  label() {
    return label(this, "nmt", this.command, switchState(this.allDevices) ? "all" : "");
  },
  labelStyle,
  oneditprepare() {
    prepareForm.call(this);
    const [command, sendOnBoot] = [field(this, "command"), field(this, "sendOnBoot")];
    const check = (): void => {
      const config = { command: valueOf(command), sendOnBoot: switchValue(sendOnBoot) };
      showProblem(
        $("#canlin-nmt-problem"),
        problemOf(() => readAutomaticCommand(config)),
      );
    };
    command.add(sendOnBoot).on("change", check);
    check();
  },
});
