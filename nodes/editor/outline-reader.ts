import { text } from "./palette";

export type ShowOutline<T> = (outline: T | undefined, problem?: string) => void;

/**
 * Gives a function that has the runtime read the file in some settings, at a route of `serveOutline`. Only the answer
 * to its latest call is shown.
 */
export function outlineReader<T extends object>(
  route: string,
  show: ShowOutline<T>,
): (settings: Readonly<Record<string, unknown>>) => void {
  let latest = 0;
  return (settings) => {
    const call = ++latest;
    show(undefined);
    // An environment variable has a value only in a deployed node.
    if (text(settings.file) ? text(settings.file).startsWith("${") : !settings.upload) return;
    const data = JSON.stringify(settings);
    void $.ajax({ url: route, method: "POST", contentType: "application/json", data }).done(
      (answer: T | { problem: string }) => {
        if (call !== latest) return;
        if ("problem" in answer) show(undefined, answer.problem);
        else show(answer);
      },
    );
  };
}
