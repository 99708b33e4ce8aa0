/** An adapter's LIN mode is off at first, which a LIN node would otherwise tell only after a deploy. */
import type { LinMode } from "../../lib/bus/settings";
import { either } from "../../lib/core/text";
import { isRecord } from "../../lib/core/values";
import { adapterInfo, field, showProblem, withAdapter } from "./form";
import { text } from "./palette";
import { isVariable } from "./validate";

function problemWith(adapter: EditorNode | undefined, needed: readonly LinMode[]): string | undefined {
  const info = adapterInfo(adapter);
  if (!info) return undefined;
  if (!info.lin) return `${info.label} has no LIN channel; choose another adapter`;
  const mode = (isRecord(adapter?.lin) && text(adapter.lin.mode)) || "off";
  if (isVariable(mode) || needed.some((one) => one === mode)) return undefined;
  return `This adapter's LIN mode is ${mode}; edit the adapter and choose ${either(needed)}`;
}

/** Says so under the adapter's row while the adapter is in none of these modes. Gives the element that holds this. */
export function needLinMode(node: EditorNode, ...needed: LinMode[]): JQuery {
  const box = $('<div class="canlin-problem" id="canlin-lin-mode-problem">');
  const holder = $("<div>").append(box).insertAfter(field(node, "adapter").closest(".form-row"));
  withAdapter(node, (adapter) => showProblem(box, problemWith(adapter, needed)));
  return holder;
}
