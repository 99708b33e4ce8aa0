import { field, valueOf } from "../editor/form";
import { text } from "../editor/palette";
import { OUTLINE_ROUTE, type Outline } from "./outline";

type Show = (outline: Outline | undefined, problem?: string) => void;

/** Gives a function that has the runtime read a file. Only the answer to its latest call is shown. */
export function outlineReader(show: Show): (file: unknown, upload: unknown) => void {
  let latest = 0;
  return (file, upload) => {
    const call = ++latest;
    show(undefined);
    // An environment variable has a value only in a deployed node.
    if (text(file) ? text(file).startsWith("${") : !upload) return;
    const data = JSON.stringify({ file, upload });
    void $.ajax({ url: OUTLINE_ROUTE, method: "POST", contentType: "application/json", data }).done(
      (answer: Outline | { problem: string }) => {
        if (call !== latest) return;
        if ("problem" in answer) show(undefined, answer.problem);
        else show(answer);
      },
    );
  };
}

/** Calls `show` whenever the dialog's database is changed or edited: without an outline at first, then with it. */
export function withOutline(node: EditorNode, show: Show): void {
  const read = outlineReader(show);
  const select = field(node, "database");
  const run = (): void => {
    const database = RED.nodes.node(valueOf(select));
    read(database?.file, database?.upload);
  };
  select.on("change", run);
  run();
}
