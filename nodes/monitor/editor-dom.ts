/** The monitor's page is built from elements and text alone, so no name from a file or a device becomes markup. */
import type { Choice } from "../../lib/monitor/view";

/** The class is `canlin-monitor-` and the name. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  name: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = `canlin-monitor-${name}`;
  made.append(...children);
  return made;
}

/** Text that stays the same is left alone, and so stays selected. */
export function setText(target: HTMLElement, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

export function button(name: string, title: string, content: Node | string, click: () => void): HTMLButtonElement {
  const made = element("button", name, content);
  made.classList.add("red-ui-button", "red-ui-button-small");
  made.type = "button";
  made.title = made.ariaLabel = title;
  made.addEventListener("click", click);
  return made;
}

export function icon(name: string): HTMLElement {
  const made = document.createElement("i");
  made.className = `fa fa-${name}`;
  return made;
}

/** Options are replaced only when they differ, since that closes an open list. */
export function setChoices(select: HTMLSelectElement, choices: readonly Choice[], chosen: string): void {
  const signature = JSON.stringify([choices, chosen]);
  if (select.dataset.shown === signature) return;
  select.dataset.shown = signature;
  select.replaceChildren(...choices.map(({ id, label }) => new Option(label, id)));
  select.value = choices.some(({ id }) => id === chosen) ? chosen : (choices[0]?.id ?? "");
}

export interface Item<T> {
  readonly root: HTMLElement;
  show(data: T): void;
}

/** Returns the function that shows a list. An item keeps its element, so that clicks and selections survive updates. */
export function keyedList<T extends { readonly key: number }>(
  parent: HTMLElement,
  create: (key: number) => Item<T>,
): (list: readonly T[]) => void {
  let items = new Map<number, Item<T>>();
  return (list) => {
    const next = new Map(list.map(({ key }) => [key, items.get(key) ?? create(key)]));
    for (const [key, { root }] of items) if (!next.has(key)) root.remove();
    let place = parent.firstChild;
    for (const data of list) {
      const item = next.get(data.key)!;
      item.show(data);
      if (item.root === place) place = place.nextSibling;
      else parent.insertBefore(item.root, place);
    }
    items = next;
  };
}
