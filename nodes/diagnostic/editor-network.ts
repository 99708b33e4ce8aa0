/** For dialogs that serve both CAN and LIN. Rows of the classes `canlin-on-can` and `canlin-on-lin` belong to one. */
import type { LinMode } from "../../lib/bus/settings";
import { isBlank } from "../../lib/core/values";
import { field, valueOf } from "../editor/form";
import { needLinMode } from "../editor/lin-mode";
import { text } from "../editor/palette";
import { blankOr } from "../editor/validate";

function storedNetwork(node: EditorNode): string {
  return text(node.network) || (isBlank(node.nad) ? "can" : "lin");
}

/** The network in the open dialog, or else the stored one. */
export function chosenNetwork(node: EditorNode): string {
  return valueOf(field(node, "network")) || storedNetwork(node);
}

/** For a field that may be blank, and that counts on one network only. */
export function onNetwork(network: "can" | "lin", read: (value: unknown) => unknown): EditorValidator {
  return blankOr((value, node) => chosenNetwork(node) !== network || read(value));
}

export function followNetwork(node: EditorNode, linMode: LinMode): void {
  needLinMode(node, linMode).addClass("canlin-on-lin");
  const select = field(node, "network").val(storedNetwork(node));
  const update = (): void => {
    $(".canlin-on-can").toggle(valueOf(select) !== "lin");
    $(".canlin-on-lin").toggle(valueOf(select) === "lin");
  };
  select.on("change", update);
  update();
}
