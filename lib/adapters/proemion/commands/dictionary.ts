/** The gateway's own CANopen object dictionary: `operation index subIndex data...`, low byte first. */
import { CanlinError } from "../../../core/errors";
import { hex } from "../../../core/text";
import { invalid, mustBe, readBytes, readInteger, readNumber } from "../../../core/values";
import { MAX_DATA_BYTES, readString } from "../codec";
import { CODE } from "../codes";
import type { ProemionDriver } from "../driver";
import { type Row, command } from "./row";

const [READ, WRITE, SUCCESS] = [0x00, 0x01, 0x40];
const HEAD_BYTES = 4;
const MAX_VALUE_BYTES = MAX_DATA_BYTES - HEAD_BYTES;
const MAX_REAL32 = 3.4028234e38;

interface DataType {
  readonly size?: number;
  decode(bytes: Buffer): unknown;
  encode(text: string): Uint8Array;
}

function integer(size: number, signed: boolean): DataType {
  const min = signed ? -(256 ** size / 2) : 0;
  return {
    size,
    decode: (bytes) => (signed ? bytes.readIntLE(0, size) : bytes.readUIntLE(0, size)),
    encode(text) {
      const value = readInteger(text, "value", min, min + 256 ** size - 1);
      return Uint8Array.from({ length: size }, (_, i) => value >> (8 * i));
    },
  };
}

const DATA_TYPES = {
  UNSIGNED8: integer(1, false),
  UNSIGNED16: integer(2, false),
  UNSIGNED32: integer(4, false),
  INTEGER8: integer(1, true),
  INTEGER16: integer(2, true),
  INTEGER32: integer(4, true),
  REAL32: {
    size: 4,
    decode: (bytes) => bytes.readFloatLE(),
    encode(text) {
      const bytes = Buffer.alloc(4);
      bytes.writeFloatLE(readNumber(text, "value", -MAX_REAL32, MAX_REAL32));
      return bytes;
    },
  },
  VISIBLE_STRING: { decode: readString, encode: (text) => Buffer.from(text) },
  OCTET_STRING: { decode: (bytes) => [...bytes], encode: (text) => readBytes(text, "value") },
} satisfies Record<string, DataType>;
const TYPE_NAMES = Object.keys(DATA_TYPES) as (keyof typeof DATA_TYPES)[];

const ADDRESS = {
  index: { type: "hex", max: 0xffff, help: "The object's index" },
  subIndex: { type: "hex", max: 0xff, default: 0, help: "Its sub-index" },
} as const;

interface Address {
  readonly index: number;
  readonly subIndex: number;
}

function nameOf({ index, subIndex }: Address): string {
  return `${hex(index, 4)}:${hex(subIndex, 2)}`;
}

async function access(driver: ProemionDriver, address: Address, value?: Uint8Array): Promise<Buffer> {
  const { index, subIndex } = address;
  const operation = value ? WRITE : READ;
  const head = [operation, index & 0xff, index >> 8, subIndex];
  // A failure may end after its first byte.
  const matches = (reply: Uint8Array): boolean =>
    (reply[0]! & WRITE) === operation && reply.subarray(1, HEAD_BYTES).every((byte, i) => byte === head[i + 1]);
  const data = [...head, ...(value ?? [])];
  const reply = await driver.askIfSupported({ code: CODE.dictionary, data, minLength: 1, matches });
  if (reply[0] === SUCCESS + operation) return Buffer.from(reply.subarray(HEAD_BYTES));
  throw new CanlinError(
    "REFUSED",
    `The Proemion gateway refused to ${value ? "write" : "read"} its object ${nameOf(address)}; ` +
      "look up in its manual whether that exists, and its type and access",
    { index, subIndex },
  );
}

export const DICTIONARY_COMMANDS: readonly Row[] = [
  command({
    name: "read-object",
    code: "0xA5",
    summary: "Reads from the gateway's own object dictionary.",
    args: { ...ADDRESS, dataType: { type: "choice", choices: TYPE_NAMES, default: "OCTET_STRING", help: "Its type" } },
    result: { value: "A number, text, or for OCTET_STRING an array of bytes" },
    async run(driver, args) {
      const type: DataType = DATA_TYPES[args.dataType];
      const bytes = await access(driver, args);
      if (bytes.length === (type.size ?? bytes.length)) return { value: type.decode(bytes) };
      throw invalid(`Object ${nameOf(args)} has ${bytes.length} bytes, so it is no ${args.dataType}; correct dataType`);
    },
  }),
  command({
    name: "write-object",
    code: "0xA5",
    summary: "Writes to the gateway's own object dictionary, which also holds how the gateway is reached.",
    guarded: true,
    persistent: true,
    args: {
      ...ADDRESS,
      dataType: { type: "choice", choices: TYPE_NAMES, default: "OCTET_STRING", help: "The type of `value`" },
      value: { type: "text", optional: true, help: "A number or text" },
      data: {
        type: "bytes",
        minLength: 1,
        maxLength: MAX_VALUE_BYTES,
        optional: true,
        help: "Bytes, instead of `value`",
      },
    },
    async run(driver, args) {
      const { dataType, value, data } = args;
      if ((value === undefined) === (data === undefined)) throw invalid("write-object needs either value or data");
      const type: DataType = DATA_TYPES[dataType];
      const bytes = data ?? type.encode(value!);
      if (bytes.length > MAX_VALUE_BYTES || bytes.length !== (type.size ?? bytes.length)) {
        throw mustBe(`The size of ${dataType}`, `${type.size ?? `at most ${MAX_VALUE_BYTES}`} bytes`, bytes.length);
      }
      await access(driver, args, bytes);
    },
  }),
];
