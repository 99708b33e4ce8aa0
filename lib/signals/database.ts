import { isRecord, mustBe } from "../core/values";
import { decodeSignals } from "./decode";
import { rawOf, writeRaw } from "./encode";
import { type FrameLayout, frameLayout } from "./layout";
import type { Database, FrameDefinition, FrameId } from "./model";
import { unknownName } from "../core/names";

export interface DatabaseParts<Frame extends FrameDefinition, Bus extends Database["bus"]> {
  readonly bus: Bus;
  readonly frames: readonly Frame[];
  readonly warnings: readonly string[];
  /** The byte that unused bits are taken from: 0xFF on LIN. */
  readonly fill: number;
}

/** A file may have thousands of frames, of which a flow uses a few, so each is compiled when it is first needed. */
interface Entry<Frame> {
  readonly frame: Frame;
  layout: FrameLayout | undefined;
  initial: Uint8Array | undefined;
}

/** Of two frames with one id or name, the first counts. The result has no `this`, so a parser may spread it. */
export function createDatabase<Frame extends FrameDefinition, Bus extends Database["bus"] = Database["bus"]>(
  parts: DatabaseParts<Frame, Bus>,
): Database<Frame> & { readonly bus: Bus } {
  const { bus, frames, warnings, fill } = parts;
  const byId = new Map<number, Entry<Frame>>();
  const byName = new Map<string, Entry<Frame>>();
  for (const frame of frames.toReversed()) {
    const entry = { frame, layout: undefined, initial: undefined };
    byId.set(keyOf(frame), entry);
    byName.set(frame.name, entry);
  }

  const named = (name: string): Entry<Frame> => {
    const entry = byName.get(name);
    if (!entry) throw unknownName("The database has no frame", name, byName.keys());
    return entry;
  };

  return {
    bus,
    frames,
    warnings,
    frameNamed: (name) => named(name).frame,
    frameWithId: (id) => byId.get(keyOf(id))?.frame,
    decode(frame, options) {
      const entry = byId.get(keyOf(frame));
      return entry && { name: entry.frame.name, signals: decodeSignals(layoutOf(entry), frame.data, options) };
    },
    encode(frameName, values, { base = [], raw = false } = {}) {
      const entry = named(frameName);
      if (!isRecord(values))
        throw mustBe(`The values for ${frameName}`, "an object of signal names and values", values);
      const { byName: signals } = layoutOf(entry);
      const data = (entry.initial ??= initialData(entry, fill)).slice();
      data.set(Array.from(base).slice(0, data.length));
      for (const [name, value] of Object.entries(values)) {
        const signal = signals.get(name);
        if (!signal) throw unknownName(`${frameName} has no signal`, name, signals.keys());
        writeRaw(signal, data, rawOf(signal, value, raw));
      }
      return data;
    },
  };
}

function keyOf({ id, extended = id > 0x7ff }: FrameId): number {
  return extended ? -1 - id : id;
}

function layoutOf(entry: Entry<FrameDefinition>): FrameLayout {
  return (entry.layout ??= frameLayout(entry.frame));
}

function initialData(entry: Entry<FrameDefinition>, fill: number): Uint8Array {
  const data = new Uint8Array(entry.frame.length).fill(fill);
  for (const layout of layoutOf(entry).signals) writeRaw(layout, data, layout.signal.initial);
  return data;
}
