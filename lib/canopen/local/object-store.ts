import { Emitter, type Unsubscribe } from "../../core/emitter";
import { hasCode } from "../../core/errors";
import { invalid } from "../../core/values";
import { type ObjectAddress, addressText, describeObject } from "../dictionary/address";
import { decodeValue, encodeValue } from "../dictionary/codec";
import { type ObjectValue, byteLength, dataTypeOf } from "../dictionary/data-types";
import type { ObjectDictionary, ObjectEntry } from "../dictionary/dictionary";
import { ABORT, sdoAbort } from "../sdo/aborts";
import type { SdoObjects } from "../sdo/server";

export interface ObjectChange {
  readonly entry: ObjectEntry;
  readonly value: ObjectValue;
  /** Written over the bus, and not set by the application. */
  readonly byMaster: boolean;
}

/** Sees a value before it is stored, and throws an `sdoAbort` to refuse it. */
export type WriteHook = (entry: ObjectEntry, value: ObjectValue) => void;

/** The live values of a local device. `read` and `write` are the bus's side; `get` and `set` the application's. */
export class ObjectStore implements SdoObjects {
  readonly changed = new Emitter<ObjectChange>();
  private readonly values = new Map<ObjectEntry, Uint8Array>();
  private readonly readHooks = new Map<ObjectEntry, () => ObjectValue>();
  private readonly writeHooks = new Set<WriteHook>();

  constructor(readonly dictionary: ObjectDictionary) {}

  /** Makes an object's value the result of `compute`, each time that it is needed. */
  onRead(index: number, subIndex: number, compute: () => ObjectValue): void {
    this.readHooks.set(this.known({ index, subIndex }), compute);
  }

  onWrite(hook: WriteHook): Unsubscribe {
    this.writeHooks.add(hook);
    return () => void this.writeHooks.delete(hook);
  }

  /** Undefined if the device has no such object. */
  get(index: number, subIndex = 0): ObjectValue | undefined {
    const entry = this.dictionary.get(index, subIndex);
    return entry && decodeValue(dataTypeOf(entry.dataType), this.bytesOf(entry));
  }

  /** A numeric parameter, or `fallback` if the device has none. */
  number(index: number, subIndex = 0, fallback = 0): number {
    return Number(this.get(index, subIndex) ?? fallback);
  }

  /** Sets read-only objects too. Throws INVALID_INPUT for what the object cannot hold. */
  set(address: ObjectAddress, value: unknown): void {
    const entry = this.known(address);
    const object = describeObject(entry);
    if (this.readHooks.has(entry)) throw invalid(`The device works out ${object} itself, so it cannot be set`);
    const data = encodeValue(dataTypeOf(entry.dataType), value, `The value for ${object}`);
    try {
      this.store(entry, data, false);
    } catch (error) {
      throw hasCode(error, "SDO_ABORT") ? invalid(`${object} cannot be set to that: ${error.message}`) : error;
    }
  }

  /** Puts the objects from one index to another back to their defaults. */
  reset(firstIndex: number, lastIndex: number): void {
    for (const entry of this.values.keys()) {
      if (entry.index >= firstIndex && entry.index <= lastIndex) this.values.delete(entry);
    }
  }

  read(address: ObjectAddress): Uint8Array {
    const entry = this.served(address);
    if (entry.access === "wo") throw sdoAbort(ABORT.writeOnly);
    return this.bytesOf(entry);
  }

  prepareWrite(address: ObjectAddress): number | undefined {
    const { access, dataType } = this.served(address);
    if (access === "ro" || access === "const") throw sdoAbort(ABORT.readOnly);
    return byteLength(dataTypeOf(dataType));
  }

  write(address: ObjectAddress, data: Uint8Array): void {
    if (data.length !== (this.prepareWrite(address) ?? data.length)) throw sdoAbort(ABORT.wrongLength);
    this.store(this.served(address), data, true);
  }

  private store(entry: ObjectEntry, data: Uint8Array, byMaster: boolean): void {
    const value = decodeValue(dataTypeOf(entry.dataType), data);
    if (entry.highLimit !== undefined && Number(value) > entry.highLimit) throw sdoAbort(ABORT.tooHigh);
    if (entry.lowLimit !== undefined && Number(value) < entry.lowLimit) throw sdoAbort(ABORT.tooLow);
    for (const hook of this.writeHooks) hook(entry, value);
    this.values.set(entry, data);
    this.changed.emit({ entry, value, byMaster });
  }

  private bytesOf(entry: ObjectEntry): Uint8Array {
    const compute = this.readHooks.get(entry);
    const stored = compute ? undefined : this.values.get(entry);
    if (stored) return stored;
    const type = dataTypeOf(entry.dataType);
    const value = compute ? compute() : entry.defaultValue;
    const data = value === undefined ? new Uint8Array(byteLength(type) ?? 0) : encodeValue(type, value, entry.name);
    if (!compute) this.values.set(entry, data);
    return data;
  }

  private served({ index, subIndex }: ObjectAddress): ObjectEntry {
    const entry = this.dictionary.get(index, subIndex);
    if (!entry) throw sdoAbort(this.dictionary.has(index) ? ABORT.noSubIndex : ABORT.noObject);
    return entry;
  }

  private known(address: ObjectAddress): ObjectEntry {
    const entry = this.dictionary.get(address.index, address.subIndex);
    if (!entry) throw invalid(`The local device has no object ${addressText(address)}`);
    return entry;
  }
}
