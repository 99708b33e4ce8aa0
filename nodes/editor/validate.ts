/** Validation with the runtime's own readers, so that the editor and the runtime never disagree. */
import { messageOf } from "../../lib/core/errors";
import { isBlank } from "../../lib/core/values";

/** `${NAME}`, which the runtime fills in from the environment or from an instance of a subflow. */
export function isVariable(value: unknown): boolean {
  return typeof value === "string" && value.startsWith("${");
}

/** Why `read` fails, if it does. An environment variable passes, since only the runtime knows its value. */
export function problemOf(read: () => unknown): string | undefined {
  try {
    read();
    return undefined;
  } catch (error) {
    return messageOf(error).includes('"${') ? undefined : messageOf(error);
  }
}

export function checkedBy(read: (value: unknown, node: EditorNode) => unknown): EditorValidator {
  return function (value, _options) {
    return isVariable(value) || (problemOf(() => read(value, this)) ?? true);
  };
}

/** For a field that may be left blank. */
export function blankOr(read: (value: unknown, node: EditorNode) => unknown): EditorValidator {
  return checkedBy((value, node) => isBlank(value) || read(value, node));
}
