import { parseIdFilter } from "../core/id-filter";
import { NO_ID, type Sighting } from "./entry";

/** `name` gives the name of the sighting's id. */
export type Filter = (sighting: Sighting, name: () => string) => boolean;

const HEX_TERM = /^(0x)?[\da-f]{1,7}$/i;
const HEX_PAIR = /^[\da-f]+\s*[-/]\s*(0x)?[\da-f]+$/i;

/**
 * Terms between commas: ids as in a node's filter (`123`, `180-1FF`, `580/780`), or a part of a name (`sdo`, `node 5`).
 * `!` before a term leaves out what it matches. A term that starts with a digit must be ids, or this throws.
 */
export function parseFilter(text: string): Filter {
  const wanted: Filter[] = [];
  const unwanted: Filter[] = [];
  for (const part of text.split(",")) {
    const term = part.replace(/^\s*!/, "").trim();
    if (term) (/^\s*!/.test(part) ? unwanted : wanted).push(parseTerm(term));
  }
  return (sighting, name) => {
    const matches = (term: Filter): boolean => term(sighting, name);
    return (wanted.length === 0 || wanted.some(matches)) && !unwanted.some(matches);
  };
}

function parseTerm(term: string): Filter {
  if (/^\d/.test(term) || HEX_PAIR.test(term)) return byId(term);
  const named = byName(term);
  if (!HEX_TERM.test(term)) return named;
  // "ACC" may be either.
  const numbered = byId(term);
  return (sighting, name) => numbered(sighting, name) || named(sighting, name);
}

function byId(term: string): Filter {
  const passes = parseIdFilter(term);
  return ({ key, frame }) => key !== NO_ID && passes(frame.id, frame.extended);
}

/** "node 5" is not a part of "node 51". */
function byName(term: string): Filter {
  const literal = term.replace(/[^\w\s]/g, "\\$&").replace(/\s+/g, " ");
  const pattern = new RegExp(/\d$/.test(term) ? `${literal}(?!\\d)` : literal, "i");
  return (_, name) => pattern.test(name());
}
