import { firstSet, mustBe, readChoice, readFlag, readInteger } from "../core/values";
import { NO_ID } from "./entry";
import { MAX_FILTER_LENGTH, MAX_OPEN_ROWS, type Query } from "./view";

const MAX_ID_LENGTH = 500;
const MAX_NUMBER = 2 ** 31;

function readString(value: unknown, name: string, maxLength: number): string {
  const text = value ?? "";
  if (typeof text !== "string" || text.length > maxLength) {
    throw mustBe(name, `text of at most ${maxLength} characters`, value);
  }
  return text;
}

/** The name that an editor has made up for itself. */
export function readViewer(value: unknown): string {
  const viewer = readString(value, "The viewer", MAX_ID_LENGTH);
  if (viewer === "") throw mustBe("The viewer", "a name that tells this editor from others", value);
  return viewer;
}

/** Every property may be absent. */
export function readQuery(body: Readonly<Record<string, unknown>>): Query {
  const open = body.open ?? [];
  if (!Array.isArray(open) || open.length > MAX_OPEN_ROWS) {
    throw mustBe("The open rows", `a list of at most ${MAX_OPEN_ROWS} keys`, open);
  }
  return {
    bus: readString(body.bus, "The bus", MAX_ID_LENGTH),
    view: readChoice(firstSet(body.view, "ids"), "The view", ["ids", "trace"]),
    filter: readString(body.filter, "The filter", MAX_FILTER_LENGTH).trim(),
    decoding: readString(body.decoding, "The decoding", MAX_ID_LENGTH),
    paused: readFlag(body.paused, "paused"),
    clears: readInteger(firstSet(body.clears, 0), "clears", 0, MAX_NUMBER),
    skip: readInteger(firstSet(body.skip, 0), "skip", 0, MAX_NUMBER),
    open: open.map((key) => readInteger(key, "A row's key", NO_ID, MAX_NUMBER)),
  };
}
