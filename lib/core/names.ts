import type { CanlinError } from "./errors";
import { show } from "./text";
import { invalid } from "./values";

/** Longer names are compared by their start, which bounds the work that a wrong one can cause. */
const COMPARED_LENGTH = 64;

/** `lack` is the start of the sentence, such as "The database has no frame". */
export function unknownName(lack: string, name: string, known: Iterable<string>): CanlinError {
  return invalid(`${lack} ${show(name)}${suggestion(name, known)}`);
}

/** The end of a sentence that names the nearest of the known names, if there are any. */
export function suggestion(name: string, known: Iterable<string>): string {
  const comparable = (text: string): string => text.slice(0, COMPARED_LENGTH).toLowerCase();
  const wanted = comparable(name);
  let nearest: string | undefined;
  let least = Infinity;
  for (const candidate of known) {
    const other = comparable(candidate);
    const distance = Math.abs(other.length - wanted.length) < least ? editDistance(wanted, other) : Infinity;
    if (distance < least) [nearest, least] = [candidate, distance];
  }
  return nearest === undefined ? "" : `; the nearest name is ${nearest}`;
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++)
      row.push(Math.min(above[j]! + (a[i] === b[j] ? 0 : 1), above[j + 1]! + 1, row[j]! + 1));
    above = row;
  }
  return above[b.length]!;
}
