import { field, valueOf } from "../editor/form";
import { type ShowOutline, followOutline } from "../editor/outline-reader";
import { text } from "../editor/palette";
import { OUTLINE_ROUTE, type Outline } from "./outline";

/**
 * Calls `show` whenever the dialog's database is changed or edited: without an outline at first, then with it. Gives a
 * function that waits for the outline, or fails with the reason why there is none.
 */
export function withOutline(node: EditorNode, show: ShowOutline<Outline>): () => Promise<Outline> {
  let latest: { outline?: Outline; problem?: string } = {};
  const select = field(node, "database");
  const shown = followOutline<Outline>(select, OUTLINE_ROUTE, (outline, problem) => {
    latest = { outline, problem };
    show(outline, problem);
  });
  return async () => {
    await shown();
    if (latest.outline) return latest.outline;
    const lack = text(RED.nodes.node(valueOf(select))?.file).startsWith("${")
      ? "The database's path is an environment variable, which the editor cannot read; type the name"
      : "Choose a database with a file first, or add one with +";
    throw new Error(latest.problem ?? lack);
  };
}
