/** The object and data type rows of a dialog. */
import { addressText } from "../../lib/canopen/dictionary/address";
import { DATA_TYPES } from "../../lib/canopen/dictionary/data-types";
import { ObjectDictionary, resolveObject } from "../../lib/canopen/dictionary/dictionary";
import { STANDARD_OBJECTS } from "../../lib/canopen/dictionary/standard-objects";
import { fileName } from "../editor/file-row";
import { field, offer, prepareForm, valueOf } from "../editor/form";
import { outlineReader } from "../editor/outline-reader";
import { text } from "../editor/palette";
import { problemOf } from "../editor/validate";
import { type DeviceOutline, OUTLINE_ROUTE } from "./outline";

const ADVICE =
  "A hex index and sub-index, such as 1018:01, or the name of a standard object or of one in the device's EDS.";
/** Long arrays would bury the rest of the suggestions. */
const LAST_SUGGESTED_SUB_INDEX = 5;
const MAX_SUGGESTIONS = 5000;

export const DATA_TYPE_OPTIONS = DATA_TYPES.map(({ name }) => [name, name] as const);

/** Only the runtime has a device's file, so with one any name passes here. The dialog's hint checks it. */
export function readObject(value: unknown, node: EditorNode): void {
  const devices = [text(node.device), valueOf(field(node, "device"))].map((id) => RED.nodes.node(id));
  if (!devices.some((device) => device && fileName(device))) resolveObject([STANDARD_OBJECTS], value);
}

function hintFor(dictionaries: readonly ObjectDictionary[] | undefined, object: string): string {
  if (!dictionaries || !object || object.startsWith("${")) return ADVICE;
  const problem = problemOf(() => resolveObject(dictionaries, object));
  if (problem) return problem;
  const target = resolveObject(dictionaries, object);
  const known = target.type ? `is ${target.name}, ${target.type.name}` : "is not a known object; choose its type";
  return `${addressText(target)} ${known}.`;
}

function suggest(outline: DeviceOutline | undefined): void {
  const entries =
    outline?.entries ?? [...STANDARD_OBJECTS.entries()].filter(({ subIndex }) => subIndex <= LAST_SUGGESTED_SUB_INDEX);
  const list = $("#canlin-objects").empty();
  for (const entry of entries.slice(0, MAX_SUGGESTIONS)) {
    const name = entry.parentName ? `${entry.parentName}: ${entry.name}` : entry.name;
    $("<option>").val(addressText(entry)).text(name).appendTo(list);
  }
}

export function prepareObjectForm(this: EditorNode): void {
  offer(field(this, "dataType"), [["", "automatic"], ...DATA_TYPE_OPTIONS], text(this.dataType));
  prepareForm.call(this);
  const [input, select] = [field(this, "object"), field(this, "device")];
  const device = (): EditorNode | undefined => RED.nodes.node(valueOf(select));
  /** Undefined while the device has a file that is not read. */
  let dictionaries: ObjectDictionary[] | undefined;
  const showHint = (): void => void $("#canlin-object-hint").text(hintFor(dictionaries, valueOf(input)));
  const read = outlineReader<DeviceOutline>(OUTLINE_ROUTE, (outline) => {
    const chosen = device();
    if (outline) dictionaries = [new ObjectDictionary(outline.entries), STANDARD_OBJECTS];
    else dictionaries = chosen && fileName(chosen) ? undefined : [STANDARD_OBJECTS];
    suggest(outline);
    showHint();
  });
  const refresh = (): void => void read({ file: device()?.file, upload: device()?.upload });
  input.on("input change", showHint);
  select.on("change", refresh);
  refresh();
}
