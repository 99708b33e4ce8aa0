/** The config node that a node refers to. In a subflow that may be `${NAME}`, which each instance fills in. */
import { text } from "./palette";
import { isVariable } from "./validate";

/** For `${NAME}` it is that of the first instance that has one, which stands for them all in lists and hints. */
export function configNode(user: EditorNode, reference: unknown): EditorNode | undefined {
  if (!isVariable(reference)) return RED.nodes.node(text(reference));
  const subflow = RED.nodes.subflow(text(user.z));
  return [...(subflow?.instances ?? []), subflow]
    .map((holder) => holder?.env?.find(({ name }) => `\${${name}}` === reference))
    .map((variable) => RED.nodes.node(text(variable?.value)))
    .find(Boolean);
}
