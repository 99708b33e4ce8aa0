/** The two views, each with its heading and a footer that says what is left out. */
import { type BusView, TRACE_PAGE_LINES } from "../../lib/monitor/view";
import { type Item, button, element, keyedList, setText } from "./editor-dom";
import { counted, timeOfDay, whole } from "./editor-format";
import { createIdRow, createTraceLine } from "./editor-rows";

function frame(name: string, columns: Record<string, string>, ...footer: HTMLElement[]): [HTMLElement, HTMLElement] {
  const heading = element("div", "heading", ...Object.entries(columns).map(([id, text]) => element("span", id, text)));
  const rows = element("div", "rows");
  return [element("div", name, element("div", "scroll", heading, rows), element("div", "footer", ...footer)), rows];
}

/** The column is as wide as the longest id, which leaves the most room for the data. */
function fitIds(root: HTMLElement, list: readonly { readonly id: string }[]): void {
  root.classList.toggle(
    "canlin-monitor-long-ids",
    list.some(({ id }) => id.length > 3),
  );
}

const since = ({ sinceMs }: BusView): string => `since ${timeOfDay(sinceMs).slice(0, 8)}`;

export function createIdList(toggle: (key: number) => void): Item<BusView> {
  const summary = element("span", "summary");
  const [root, rows] = frame("ids", { id: "Id", data: "Data (hex)", count: "Count", period: "Period" }, summary);
  const showRows = keyedList(rows, (key) => createIdRow(() => toggle(key)));
  return {
    root,
    show(view) {
      root.hidden = !view.ids;
      const { rows = [], total = 0, matching = 0, untracked = 0 } = view.ids ?? {};
      showRows(rows);
      fitIds(root, rows);
      const notes = [
        total === 0 ? `No frames ${since(view)}` : `${counted(total, "id")} ${since(view)}`,
        matching < total && `The filter hides ${whole(total - matching)}`,
        rows.length < matching && `${whole(matching - rows.length)} are not shown; filter to see them`,
        untracked > 0 && `The table is full: ${counted(untracked, "frame")} of other ids are only in the trace`,
      ];
      setText(summary, `${notes.filter(Boolean).join(". ")}.`);
    },
  };
}

/** `turn` is called with the number of newest lines to pass over. */
export function createTraceList(turn: (skip: number) => void): Item<BusView> {
  let skipped = 0;
  const summary = element("span", "summary");
  const turnBy = (lines: number) => (): void => {
    turn(Math.max(0, skipped + lines));
    rows.firstElementChild?.scrollIntoView({ block: "end" });
  };
  const newer = button("newer", "Show newer frames", "Newer", turnBy(-TRACE_PAGE_LINES));
  const older = button("older", "Pause, and show older frames", "Older", turnBy(TRACE_PAGE_LINES));
  const [root, rows] = frame("trace", { time: "Time", id: "Id", data: "Data (hex)" }, summary, newer, older);
  const showLines = keyedList(rows, createTraceLine);
  return {
    root,
    show(view) {
      root.hidden = !view.trace;
      const { lines = [], skip = 0, length = 0, gaps = 0, dropped = 0 } = view.trace ?? {};
      showLines(lines);
      fitIds(root, lines);
      skipped = skip;
      newer.disabled = skip === 0;
      older.disabled = skip + lines.length >= length;
      const notes = [
        length === 0
          ? `Nothing ${since(view)}`
          : `${whole(skip + 1)}–${whole(skip + lines.length)} of ${whole(length)}`,
        gaps > 0 && counted(gaps, "gap"),
        dropped > 0 && `${whole(dropped)} older dropped`,
      ];
      setText(summary, notes.filter(Boolean).join(" · "));
    },
  };
}
