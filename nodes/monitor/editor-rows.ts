/** A row of the id table, and a line of the trace. Both have the frame on top and its meaning below. */
import type { IdRow, ShownFrame, TraceLine } from "../../lib/monitor/view";
import { type Item, element, setText } from "./editor-dom";
import { duration, shortCount, timeOfDay } from "./editor-format";

function frameCells(): Record<"id" | "data" | "meaning", HTMLElement> & {
  show(frame: ShownFrame, changed?: readonly number[]): void;
} {
  const id = element("span", "id");
  const data = element("span", "data");
  const flags = element("span", "flags");
  const name = element("span", "name");
  const text = element("span", "text");
  const meaning = element("div", "meaning", flags, name, " ", text);
  return {
    id,
    data,
    meaning,
    show(frame, changed = []) {
      setText(id, frame.id);
      const bytes = frame.data.match(/../g) ?? [];
      if (data.children.length !== bytes.length) {
        data.replaceChildren(...bytes.flatMap((_, i) => [...(i > 0 ? [" "] : []), element("span", "byte")]));
      }
      bytes.forEach((byte, i) => {
        const cell = data.children[i] as HTMLElement;
        setText(cell, byte);
        cell.classList.toggle("canlin-monitor-changed", changed.includes(i));
      });
      setText(flags, frame.flags.join(" "));
      setText(name, frame.name);
      setText(text, frame.text);
      meaning.hidden = frame.flags.length === 0 && !frame.name && !frame.text;
      meaning.classList.toggle("canlin-monitor-trouble", frame.trouble);
    },
  };
}

/** `toggle` is called when the user opens or shuts the row. */
export function createIdRow(toggle: () => void): Item<IdRow> {
  const cells = frameCells();
  const count = element("span", "count");
  const period = element("span", "period");
  const values = element("div", "values");
  const root = element("div", "row", cells.id, cells.data, count, period, cells.meaning, values);
  root.tabIndex = 0;
  root.role = "button";
  root.addEventListener("click", () => getSelection()?.isCollapsed !== false && toggle());
  root.addEventListener("keydown", ({ key }) => key === "Enter" && toggle());
  return {
    root,
    show(row) {
      cells.show(row, row.changed);
      setText(count, shortCount(row.count));
      setText(period, row.periodMs === undefined ? "" : duration(row.periodMs));
      root.classList.toggle("canlin-monitor-silent", row.silentMs !== undefined);
      root.classList.toggle("canlin-monitor-listed", Boolean(row.values?.length));
      root.ariaExpanded = String(row.values !== undefined);
      showValues(values, row);
    },
  };
}

function showValues(parent: HTMLElement, { values, source, silentMs }: IdRow): void {
  const texts = (values ?? []).flatMap(({ name, text }) => [name, text]);
  const notes = [source && `From ${source}`, silentMs !== undefined && `Silent for ${duration(silentMs)}`];
  if (values && notes.some(Boolean)) texts.push(notes.filter(Boolean).join(". "));
  if (parent.children.length !== texts.length) parent.replaceChildren(...texts.map(() => element("span", "value")));
  texts.forEach((text, i) => setText(parent.children[i] as HTMLElement, text));
}

export function createTraceLine(): Item<TraceLine> {
  const cells = frameCells();
  const time = element("span", "time");
  const root = element("div", "row", time, cells.id, cells.data, cells.meaning);
  return {
    root,
    show(line) {
      cells.show(line);
      setText(time, timeOfDay(line.timestampMs));
      root.classList.toggle("canlin-monitor-gap", line.gap === true);
    },
  };
}
