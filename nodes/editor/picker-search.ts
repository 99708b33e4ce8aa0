/** What a picker offers, and how it is searched. */

export interface Choice {
  /** An id or an address, in front of the name. */
  readonly id?: string;
  readonly name: string;
  /** The second line. */
  readonly facts: string;
}

/** The second line of a choice, without the facts that are absent. */
export function factsText(...facts: readonly (string | false | undefined)[]): string {
  return facts.filter(Boolean).join(" · ");
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Gives a function that finds the choices with every word of a query, in any letter case. An exact name or id comes
 * first, then what matches without its facts. The order is otherwise kept.
 */
export function searcher<T extends Choice>(choices: readonly T[]): (query: string) => T[] {
  const texts = choices.map((choice) => {
    const [id, name] = [(choice.id ?? "").toLowerCase(), choice.name.toLowerCase()];
    // An address such as 1018:01 is hex too, so 0x1018 finds it.
    const title = `${id && !id.startsWith("0x") ? "0x" : ""}${id} ${name}`;
    return { choice, id, name, title, all: `${title} ${choice.facts.toLowerCase()}` };
  });
  return (query) => {
    const whole = query.trim().toLowerCase();
    if (whole === "") return [...choices];
    const words = whole.split(/\s+/);
    const ranks: [T[], T[], T[]] = [[], [], []];
    for (const { choice, id, name, title, all } of texts) {
      if (!words.every((word) => all.includes(word))) continue;
      const exact = name === whole || id === whole || id === `0x${whole}`;
      ranks[exact ? 0 : words.every((word) => title.includes(word)) ? 1 : 2].push(choice);
    }
    return ranks.flat();
  };
}
