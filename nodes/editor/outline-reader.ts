import { configNode } from "./config-choice";
import { valueOf } from "./form";
import { text } from "./palette";
import { request } from "./request";
import { isVariable } from "./validate";

export type ShowOutline<T> = (outline: T | undefined, problem?: string) => void;

/**
 * Gives a function that has the runtime read the file in some settings, also before they are deployed. Only the answer
 * to its latest call is shown. That function's promise resolves, and never rejects, when its answer is in.
 */
export function outlineReader<T extends object>(
  route: string,
  show: ShowOutline<T>,
): (settings: Readonly<Record<string, unknown>>) => Promise<void> {
  let latest = 0;
  return async (settings) => {
    const call = ++latest;
    show(undefined);
    // An environment variable has a value only in a deployed node.
    if (text(settings.file) ? isVariable(text(settings.file)) : !settings.upload) return;
    await request<T>(route, settings).then(
      (outline) => call === latest && show(outline),
      (error: Error) => call === latest && show(undefined, error.message),
    );
  };
}

/**
 * Reads the file of the config node that `select` has, now and whenever it is changed or edited. Gives a function that
 * waits until the latest answer has been shown.
 */
export function followOutline<T extends object>(
  node: EditorNode,
  select: JQuery,
  route: string,
  show: ShowOutline<T>,
): () => Promise<void> {
  const read = outlineReader(route, show);
  const run = (): Promise<void> => {
    const chosen = configNode(node, valueOf(select));
    return read({ file: chosen?.file, upload: chosen?.upload });
  };
  let reading = run();
  select.on("change", () => void (reading = run()));
  return async () => {
    for (let awaited; awaited !== reading;) await (awaited = reading);
  };
}
