/** A frame's signals, from their declarations and the notes on them. */
import { bitField } from "../bits";
import type { Multiplexing, Signal } from "../model";
import { named } from "../../core/warnings";
import { attribute, joinNotes, ownAttribute } from "./attributes";
import {
  type Declarations,
  type FrameDeclaration,
  type Notes,
  type SignalDeclaration,
  signalKey,
} from "./declarations";

interface Candidate {
  readonly declared: SignalDeclaration;
  readonly notes: Notes | undefined;
  /** The long one, if there is one. The file's statements use the declared name. */
  readonly name: string;
  readonly multiplexing: Multiplexing | undefined;
}

const MAX_MULTIPLEX_DEPTH = 16;
const NO_LABELS: ReadonlyMap<number, string> = new Map();

export function signalsOf(file: Declarations, frame: FrameDeclaration): Signal[] {
  const candidates = candidatesOf(file, frame);
  const signals = [];
  for (const candidate of candidates.values()) {
    if (!isSelectable(candidate, candidates)) {
      leaveOut(file, candidate.declared, "its multiplexer is missing or unusable");
      continue;
    }
    const { multiplexing } = candidate;
    const signal = signalOf(file, candidate);
    if (!multiplexing) signals.push(signal);
    else {
      const multiplexer = candidates.get(multiplexing.multiplexer)!.name;
      signals.push({ ...signal, multiplexing: { multiplexer, ranges: multiplexing.ranges } });
    }
  }
  return signals;
}

/** By declared name, in the file's order. */
function candidatesOf(file: Declarations, frame: FrameDeclaration): Map<string, Candidate> {
  const roots = frame.signals.filter((signal) => signal.isMultiplexer && signal.multiplexValue === undefined);
  // Of several multiplexers only SG_MUL_VAL_ can say which is meant, and no signal has a blank name.
  const multiplexer = roots.length === 1 ? roots[0]!.name : "";
  const candidates = new Map<string, Candidate>();
  const names = new Set<string>();
  for (const declared of frame.signals) {
    const notes = joinNotes(file, signalKey(frame.fileId, declared.name));
    const name = ownAttribute(file, notes, "SystemSignalLongSymbol") ?? declared.name;
    const isTaken = names.has(name) || candidates.has(declared.name);
    const fault = isTaken ? "the frame has another of that name" : layoutFault(declared, notes, frame.length);
    if (fault) {
      leaveOut(file, declared, fault);
      continue;
    }
    const value = declared.multiplexValue;
    const simple = value === undefined ? undefined : { multiplexer, ranges: [[value, value] as const] };
    names.add(name);
    candidates.set(declared.name, { declared, notes, name, multiplexing: notes?.multiplexing ?? simple });
  }
  return candidates;
}

function layoutFault(declared: SignalDeclaration, notes: Notes | undefined, frameLength: number): string | undefined {
  const { bitLength } = declared;
  if (bitLength < 1 || bitLength > 64) return "its length is not 1 to 64 bits";
  if (notes?.isFloat && bitLength !== 32 && bitLength !== 64) return "a float must have 32 or 64 bits";
  return bitField(declared).frameLength > frameLength ? "it lies past the end of its frame" : undefined;
}

/** Whether its multiplexers lead to a signal that is always there. The limit on depth also ends a circle. */
function isSelectable(candidate: Candidate, candidates: ReadonlyMap<string, Candidate>): boolean {
  let { multiplexing } = candidate;
  for (let depth = 0; multiplexing; depth++) {
    const multiplexer = candidates.get(multiplexing.multiplexer);
    if (!multiplexer || multiplexer.notes?.isFloat || depth === MAX_MULTIPLEX_DEPTH) return false;
    multiplexing = multiplexer.multiplexing;
  }
  return true;
}

function leaveOut(file: Declarations, { line, name }: SignalDeclaration, reason: string): void {
  file.warnings.add(line, `Left out ${named("signal", name)}: ${reason}`);
}

function signalOf(file: Declarations, candidate: Candidate): Signal {
  const { declared, notes, name } = candidate;
  const { startBit, bitLength, byteOrder, factor, offset, unit } = declared;
  const signal: Signal = {
    name,
    startBit,
    bitLength,
    byteOrder,
    type: notes?.isFloat ? "float" : declared.signed ? "signed" : "unsigned",
    scales: [{ factor, offset }],
    unit,
    labels: notes?.labels ?? NO_LABELS,
    initial: initialOf(file, candidate),
  };
  if (declared.min === declared.max) return signal;
  // With a negative factor, some tools write the limits in the order of the raw values.
  const min = Math.max(Math.min(declared.min, declared.max), -Number.MAX_VALUE);
  const max = Math.min(Math.max(declared.min, declared.max), Number.MAX_VALUE);
  return Object.assign(signal, { min, max });
}

function initialOf(file: Declarations, { declared, notes }: Candidate): number | bigint {
  const text = attribute(file, notes, "GenSigStartValue");
  if (text === undefined || text === "0") return 0;
  const raw = notes?.isFloat ? rawFloat(text, declared) : rawInteger(text, declared);
  // One default serves signals of all sizes, so it is no fault if it doesn't fit.
  if (raw === undefined && ownAttribute(file, notes, "GenSigStartValue") !== undefined) {
    file.warnings.add(declared.line, `The start value of ${named("signal", declared.name)} doesn't fit, so it is 0`);
  }
  return raw ?? 0;
}

function rawFloat(text: string, { bitLength }: SignalDeclaration): number | undefined {
  const value = Number(text);
  return Number.isFinite(bitLength === 32 ? Math.fround(value) : value) ? value : undefined;
}

/** A negative value may be given as its bits. And since INT attributes are signed, 32 set bits may be given as -1. */
function rawInteger(text: string, { bitLength, signed }: SignalDeclaration): number | bigint | undefined {
  if (!Number.isInteger(Number(text))) return undefined;
  const value = BigInt(/^(-?\d+|0x[\da-f]+)$/i.test(text) ? text : Number(text));
  const mayBeNegative = signed || bitLength === 32;
  if (value !== (value < 0n && mayBeNegative ? BigInt.asIntN(bitLength, value) : BigInt.asUintN(bitLength, value))) {
    return undefined;
  }
  const raw = signed ? BigInt.asIntN(bitLength, value) : BigInt.asUintN(bitLength, value);
  return Number.isSafeInteger(Number(raw)) ? Number(raw) : raw;
}
