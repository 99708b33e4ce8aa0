/** LIN frames as they enter and leave nodes. The editor validates with these readers too. */
import { LIN_CHECKSUMS, type LinChecksum, type LinFrame, MAX_LIN_ID, linIdText } from "../../lib/core/lin-frame";
import { show } from "../../lib/core/text";
import {
  firstSet,
  invalid,
  isBlank,
  isBytes,
  isListOf,
  isRecord,
  readBytes,
  readChoice,
  readInteger,
} from "../../lib/core/values";

/** What a dialog or a message says about a frame. What it leaves blank is undefined. */
export interface LinFields {
  readonly id?: number;
  readonly data?: Uint8Array;
  readonly length?: number;
  readonly checksum?: LinChecksum;
}

export interface LinPayload {
  linid: number;
  data: number[];
  timestamp: number;
}

/** A number, or its decimal or `0x` text, without parity bits. */
export function readLinId(value: unknown, name = "The LIN id"): number {
  if (typeof value === "string" && /^\s*\d*[a-f][0-9a-f]*\s*$/i.test(value)) {
    throw invalid(`${name} ${show(value)} needs 0x before it to be read as hex`);
  }
  return readInteger(value, `${name} (without parity bits)`, 0, MAX_LIN_ID);
}

export function readLinLength(value: unknown, name = "The length"): number {
  return readInteger(value, name, 1, 8);
}

export function readLinData(value: unknown, name = "The data"): Uint8Array {
  const data = readBytes(value, name);
  if (data.length < 1 || data.length > 8) throw invalid(`${name} must be 1 to 8 bytes, but has ${data.length}`);
  return data;
}

/** Blank means the adapter's. */
export function readLinChecksum(value: unknown, name = "The checksum type"): LinChecksum | undefined {
  return isBlank(value) ? undefined : readChoice(value, name, LIN_CHECKSUMS);
}

/** `{linid, data, length, checksum}`, all optional. A dialog writes the id as `linId`, and `id` is an alias too. */
export function readLinFields(fields: Readonly<Record<string, unknown>>): LinFields {
  const id = firstSet(fields.linid, fields.linId, fields.id);
  return {
    id: id === undefined ? undefined : readLinId(id),
    data: isBlank(fields.data) ? undefined : readLinData(fields.data),
    length: isBlank(fields.length) ? undefined : readLinLength(fields.length),
    checksum: readLinChecksum(fields.checksum),
  };
}

/** A frame to send or to answer with: `{linid, data, checksum}`, or bare bytes for `fallbackId`. `fixed` wins. */
export function readLinFrame(
  value: unknown,
  fallbackId?: unknown,
  fixed: LinFields = {},
): { id: number; data: Uint8Array; checksum?: LinChecksum } {
  const fields = isRecord(value) && !isBytes(value) ? value : { data: value };
  const { id, data, length, checksum } = withFixed(fields, fallbackId, fixed);
  if (!data) throw invalid(`LIN frame 0x${linIdText(id)} has no data; give 1 to 8 bytes as the payload or its data`);
  if (length !== undefined && length !== data.length) {
    throw invalid(`LIN frame 0x${linIdText(id)} has a length of ${length}, but its data has ${data.length} bytes`);
  }
  return { id, data, checksum };
}

/** A frame to read: `{linid, length, checksum}`. Any other payload is only a trigger. `fixed` wins. */
export function readLinHeader(
  value: unknown,
  fallbackId?: unknown,
  fixed: LinFields = {},
): { id: number; length?: number; checksum?: LinChecksum } {
  return withFixed(isRecord(value) ? { ...value, data: undefined } : {}, fallbackId, fixed);
}

function withFixed(fields: Record<string, unknown>, fallbackId: unknown, fixed: LinFields): LinFields & { id: number } {
  const { id, ...rest } = readLinFields({
    linid: firstSet(fixed.id, fields.linid, fields.linId, fields.id, fallbackId),
    data: fixed.data ?? fields.data,
    length: fixed.length ?? fields.length,
    checksum: fixed.checksum ?? fields.checksum,
  });
  if (id === undefined) throw invalid("The frame has no LIN id; give it as payload.linid or msg.linid");
  return { id, ...rest };
}

/** The message's frame, or its array of frames. All are checked before any is used. */
export function readLinFrames<T extends { id: number }>(
  { payload, linid }: Record<string, unknown>,
  read: (value: unknown, fallbackId: unknown) => T,
): T[] {
  // One more than there are ids: a longer list has one of them twice by then.
  const items = isListOf(payload, isRecord) ? payload.slice(0, MAX_LIN_ID + 2) : [payload];
  return oncePerId(
    Array.from(items, (item) => read(item, linid)),
    "The payload",
  );
}

/** The rows of a table in a dialog. An error names the row, from 1. */
export function readRows<T>(rows: unknown, name: string, read: (row: Record<string, unknown>) => T): T[] {
  if (isBlank(rows)) return [];
  if (!Array.isArray(rows)) throw invalid(`${name} must be a list, but got ${show(rows)}`);
  return Array.from(rows, (row: unknown, index) => {
    try {
      if (!isRecord(row)) throw invalid(`It must be an object, but got ${show(row)}`);
      return read(row);
    } catch (error) {
      throw invalid(`${name}, row ${index + 1}: ${(error as Error).message}`);
    }
  });
}

/** Each call copies the bytes, so that no flow can change another's. */
export function linMessage(frame: LinFrame): { topic: string; payload: LinPayload } {
  return {
    topic: linIdText(frame.id),
    payload: { linid: frame.id, data: Array.from(frame.data), timestamp: frame.timestampMs },
  };
}

/** Gives `frames` back, unless two have one id: which of them is meant would be a guess. */
export function oncePerId<T extends { readonly id: number }>(frames: T[], name: string): T[] {
  const twin = frames.find(({ id }, index) => frames.findIndex((frame) => frame.id === id) !== index);
  if (twin) throw invalid(`${name} has LIN id 0x${linIdText(twin.id)} twice; keep one`);
  return frames;
}
