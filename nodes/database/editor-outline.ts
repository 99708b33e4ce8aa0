import { field, valueOf } from "../editor/form";
import { type ShowOutline, outlineReader } from "../editor/outline-reader";
import { OUTLINE_ROUTE, type Outline } from "./outline";

/** Calls `show` whenever the dialog's database is changed or edited: without an outline at first, then with it. */
export function withOutline(node: EditorNode, show: ShowOutline<Outline>): void {
  const read = outlineReader(OUTLINE_ROUTE, show);
  const select = field(node, "database");
  const run = (): void => {
    const database = RED.nodes.node(valueOf(select));
    read({ file: database?.file, upload: database?.upload });
  };
  select.on("change", run);
  run();
}
