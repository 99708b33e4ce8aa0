import type { CanChannel } from "../bus/can-channel";
import { CanlinError } from "../core/errors";
import { invalid, isBytes } from "../core/values";
import { describeObject } from "./dictionary/address";
import { decodeValue, encodeValue, unsignedAt } from "./dictionary/codec";
import { type ObjectValue, DOMAIN, type DataType, byteLength, dataTypeOf } from "./dictionary/data-types";
import {
  type ObjectDictionary,
  type ObjectEntry,
  type ObjectTarget,
  findEntry,
  resolveObject,
} from "./dictionary/dictionary";
import { STANDARD_OBJECTS } from "./dictionary/standard-objects";
import { type TransferOptions, downloadOf, uploadOf } from "./sdo/block-transfers";
import { SdoClient } from "./sdo/client";
import { Upload } from "./sdo/transfers";

export const DEFAULT_SDO_TIMEOUT_MS = 1000;

export interface RemoteDeviceOptions {
  readonly timeoutMs?: number;
  /** The device's own objects. The standard ones fill its gaps. */
  readonly dictionary?: ObjectDictionary;
}

/** A device on the bus as a master sees it: typed access to its objects. It holds nothing that needs closing. */
export class RemoteDevice {
  readonly sdo: SdoClient;
  readonly timeoutMs: number;
  private readonly dictionaries: readonly ObjectDictionary[];

  constructor(
    readonly channel: CanChannel,
    readonly nodeId: number,
    { timeoutMs = DEFAULT_SDO_TIMEOUT_MS, dictionary }: RemoteDeviceOptions = {},
  ) {
    this.sdo = SdoClient.of(channel, nodeId);
    this.timeoutMs = timeoutMs;
    this.dictionaries = dictionary ? [dictionary, STANDARD_OBJECTS] : [STANDARD_OBJECTS];
  }

  entry(index: number, subIndex: number): ObjectEntry | undefined {
    return findEntry(this.dictionaries, index, subIndex);
  }

  /** An address or a name, and a data type's name if the dictionary's is not wanted. */
  resolve(object: unknown, dataType?: unknown): ObjectTarget {
    return resolveObject(this.dictionaries, object, dataType);
  }

  /** A target without a type gives its bytes. */
  async read(target: ObjectTarget, signal?: AbortSignal, options?: TransferOptions): Promise<ObjectValue> {
    return this.decode(
      target,
      await this.sdo.run(uploadOf(target, options), this.timeoutMs, signal, options?.onProgress),
    );
  }

  /** The value of bytes that the device sent. */
  decode(target: ObjectTarget, data: Uint8Array): ObjectValue {
    const type = target.type ?? DOMAIN;
    return decodeValue(type, this.fitted(data, type, target));
  }

  /** For services that read a parameter of up to 32 bits, and don't mind how wide the device sends it. */
  async readUnsigned(target: ObjectTarget, signal?: AbortSignal): Promise<number> {
    const data = await this.sdo.run(new Upload(target), this.timeoutMs, signal);
    const type = target.type ?? standardType(target);
    return unsignedAt(data, 0, Math.min((type && byteLength(type)) ?? 4, 4));
  }

  /** Sends nothing unless the value fits the type. */
  async write(target: ObjectTarget, value: unknown, signal?: AbortSignal, options?: TransferOptions): Promise<void> {
    await this.writeBytes(target, this.encode(target, value), signal, options);
  }

  async writeBytes(
    target: ObjectTarget,
    data: Uint8Array,
    signal?: AbortSignal,
    options?: TransferOptions,
  ): Promise<void> {
    await this.sdo.run(downloadOf(target, data, options), this.timeoutMs, signal, options?.onProgress);
  }

  /** The bytes that `write` would send. A target without a type takes only bytes. */
  encode(target: ObjectTarget, value: unknown): Uint8Array {
    const object = describeObject(target);
    if (!target.type && !isBytes(value)) {
      throw invalid(`The data type of ${object} is not known; choose one, or give the value as an array of bytes`);
    }
    return encodeValue(target.type ?? DOMAIN, value, `The value for ${object}`);
  }

  /**
   * Some devices send every value as four bytes. The extra ones go if a standard fixes the type, or else only if the
   * value stays the same: a user's or a file's type may be wrong.
   */
  private fitted(data: Uint8Array, type: DataType, target: ObjectTarget): Uint8Array {
    const length = byteLength(type);
    if (length === undefined || data.length === length) return data;
    if (data.length > length && type.kind !== "real") {
      const extra = data.subarray(length);
      const negative = type.kind === "signed" && data[length - 1]! >= 0x80;
      const isPadding = extra.every((byte) => byte === 0) || (negative && extra.every((byte) => byte === 0xff));
      const isFixed = data.length === 4 && (target.prescribed ?? type === standardType(target));
      if (isPadding || isFixed) return data.subarray(0, length);
    }
    throw new CanlinError(
      "PROTOCOL_ERROR",
      `Node ${this.nodeId} sent ${data.length} byte(s) for ${describeObject(target)}, but ${type.name} has ${length}; ` +
        "choose the data type that the device's manual gives",
      { nodeId: this.nodeId, index: target.index, subIndex: target.subIndex },
    );
  }
}

function standardType({ index, subIndex }: ObjectTarget): DataType | undefined {
  const entry = STANDARD_OBJECTS.get(index, subIndex);
  return entry && dataTypeOf(entry.dataType);
}
