/** The object and data type rows of a dialog. */
import { addressText } from "../../lib/canopen/dictionary/address";
import { DATA_TYPES } from "../../lib/canopen/dictionary/data-types";
import { type ObjectTarget, resolveObject } from "../../lib/canopen/dictionary/dictionary";
import { STANDARD_OBJECTS } from "../../lib/canopen/dictionary/standard-objects";
import { field, offer, prepareForm, valueOf } from "../editor/form";
import { text } from "../editor/palette";
import { problemOf } from "../editor/validate";

const ADVICE = "A hex index and sub-index, such as 1018:01, or the name of a standard object.";
/** Long arrays would bury the rest of the suggestions. */
const LAST_SUGGESTED_SUB_INDEX = 5;

export const DATA_TYPE_OPTIONS = DATA_TYPES.map(({ name }) => [name, name] as const);

export function readObject(value: unknown): ObjectTarget {
  return resolveObject([STANDARD_OBJECTS], value);
}

function hintFor(object: string): string {
  if (!object || object.startsWith("${")) return ADVICE;
  const problem = problemOf(() => readObject(object));
  if (problem) return problem;
  const target = readObject(object);
  const known = target.type ? `is ${target.name}, ${target.type.name}` : "is not a standard object; choose its type";
  return `${addressText(target)} ${known}.`;
}

export function prepareObjectForm(this: EditorNode): void {
  offer(field(this, "dataType"), [["", "automatic"], ...DATA_TYPE_OPTIONS], text(this.dataType));
  prepareForm.call(this);
  for (const entry of STANDARD_OBJECTS.entries()) {
    if (entry.subIndex > LAST_SUGGESTED_SUB_INDEX) continue;
    const name = entry.parentName ? `${entry.parentName}: ${entry.name}` : entry.name;
    $("<option>").val(addressText(entry)).text(name).appendTo("#canlin-objects");
  }
  const input = field(this, "object");
  const showHint = (): void => void $("#canlin-object-hint").text(hintFor(valueOf(input)));
  input.on("input change", showHint);
  showHint();
}
