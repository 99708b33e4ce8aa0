/** Check boxes. A stored switch may be text, such as "false" or `${VAR}`, and Node-RED ticks the box for any text. */
import { readFlag } from "../../lib/core/values";
import { text } from "./palette";

/** On or off as the runtime reads it. Undefined for what only the runtime can tell, or will refuse. */
export function switchState(value: unknown): boolean | undefined {
  try {
    return readFlag(value, "The switch");
  } catch {
    return undefined;
  }
}

/** What a box cannot show goes in a text input, so that it is seen and survives. */
export function showSwitch(input: JQuery, stored: unknown): void {
  const state = switchState(stored);
  input.prop("checked", state === true);
  if (state === undefined) input.attr({ type: "text", title: "true, false or ${VARIABLE}" }).val(text(stored));
}

export function switchValue(input: JQuery): boolean | string {
  return input.is(":checkbox") ? input.is(":checked") : text(input.val());
}

export function mayBeOn(input: JQuery): boolean {
  return switchState(switchValue(input)) !== false;
}
