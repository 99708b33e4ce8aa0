/** Which signals are in a frame, and which multiplexer values put the wanted ones there. */
import { either } from "../core/text";
import { invalid } from "../core/values";
import { readBits, readWideBits } from "./bits";
import type { SignalLayout } from "./layout";
import type { Multiplexing } from "./model";

type Ranges = Multiplexing["ranges"];

const MAX_RANGES_SHOWN = 8;

export function readMultiplexer({ kind, field, signBit }: SignalLayout, data: ArrayLike<number>): number {
  const bits = kind === "wide" ? Number(readWideBits(field, data)) : readBits(field, data);
  return bits < signBit ? bits : bits - 2 * signBit;
}

export function covers(ranges: Ranges, value: number): boolean {
  for (const range of ranges) if (value >= range[0] && value <= range[1]) return true;
  return false;
}

/** False too if the frame ends before a multiplexer that the signal depends on. */
export function isPresent(signal: SignalLayout, data: ArrayLike<number>): boolean {
  for (let page = signal.page; page; page = page.multiplexer.page) {
    const { multiplexer, ranges } = page;
    if (multiplexer.field.frameLength > data.length || !covers(ranges, readMultiplexer(multiplexer, data)))
      return false;
  }
  return true;
}

export function isSelected(signal: SignalLayout, valueOf: (multiplexer: SignalLayout) => number): boolean {
  for (let page = signal.page; page; page = page.multiplexer.page) {
    if (!covers(page.ranges, valueOf(page.multiplexer))) return false;
  }
  return true;
}

/**
 * The value of each multiplexer that the given signals depend on: the given one, or else the current one if it will
 * do, or else the only one that will. Throws INVALID_INPUT if there is none, or a choice.
 */
export function selectPages(
  given: ReadonlyMap<SignalLayout, unknown>,
  currentOf: (multiplexer: SignalLayout) => number,
): Map<SignalLayout, number> {
  const selected = new Map<SignalLayout, number>();
  for (const [multiplexer, { ranges, names }] of needsOf(given.keys())) {
    const isGiven = given.has(multiplexer);
    const value = isGiven ? Number(given.get(multiplexer)) : currentOf(multiplexer);
    const only = ranges[0]![0];
    if (covers(ranges, value)) selected.set(multiplexer, value);
    else if (!isGiven && ranges.every(([from, to]) => from === only && to === only)) selected.set(multiplexer, only);
    else {
      const need = `${names.join(" with ")} is in the frame only when ${multiplexer.name} is ${rangesText(ranges)}`;
      throw invalid(
        isGiven
          ? `${need}, not ${value}; change or leave out ${multiplexer.name}`
          : `${need}; give ${multiplexer.name} too`,
      );
    }
  }
  return selected;
}

/** The values that suit all the signals named. */
interface Need {
  readonly ranges: Ranges;
  readonly names: readonly string[];
}

function needsOf(signals: Iterable<SignalLayout>): Map<SignalLayout, Need> {
  const needs = new Map<SignalLayout, Need>();
  for (const { name, page: own } of signals) {
    for (let page = own; page; page = page.multiplexer.page) {
      const { multiplexer } = page;
      const { ranges: before, names } = needs.get(multiplexer) ?? { ranges: [[-Infinity, Infinity]], names: [] };
      const ranges = overlap(before, page.ranges);
      if (ranges.length === 0) {
        throw invalid(
          `${names.join(" with ")} needs ${multiplexer.name} to be ${rangesText(before)}, but ${name} needs ` +
            `${rangesText(page.ranges)}; send one message for each`,
        );
      }
      if (String(ranges) !== String(before)) needs.set(multiplexer, { ranges, names: [...names, name] });
    }
  }
  return needs;
}

/** Of two sorted lists without overlaps of their own. */
function overlap(a: Ranges, b: Ranges): Ranges {
  const common: [number, number][] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length;) {
    const [from, to] = [Math.max(a[i]![0], b[j]![0]), Math.min(a[i]![1], b[j]![1])];
    if (from <= to) common.push([from, to]);
    if (a[i]![1] === to) i++;
    else j++;
  }
  return common;
}

/** Sorted, joined where they overlap, and cut to what the multiplexer's bits hold. */
export function tidyRanges(ranges: Ranges, { field, signBit }: SignalLayout): Ranges {
  const joined: [number, number][] = [];
  for (const [from, to] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else joined.push([from, to]);
  }
  return overlap(joined, [signBit === Infinity ? [0, 2 ** field.bitLength - 1] : [-signBit, signBit - 1]]);
}

function rangesText(ranges: Ranges): string {
  const texts = ranges.slice(0, MAX_RANGES_SHOWN).map(([from, to]) => (from === to ? `${from}` : `${from} to ${to}`));
  return either(ranges.length > MAX_RANGES_SHOWN ? [...texts, "another of its values"] : texts);
}
