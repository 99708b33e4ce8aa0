/** An emergency message: the error code (two bytes, low first), the error register, five bytes of the manufacturer. */
import type { CanFrame } from "../../core/frame";
import { decodeCobId, serviceFrame } from "../cob-id";

/** The predefined id is this plus the node-id. Object 1014 may hold another. */
export const EMCY_BASE = 0x080;

/** The code that says that an error has gone. */
export const ERROR_RESET = 0x0000;

const MANUFACTURER_OFFSET = 3;
const EMCY_LENGTH = 8;

export interface Emergency {
  readonly code: number;
  /** Object 1001. */
  readonly errorRegister: number;
  /** Up to five bytes; the rest is sent as zeros. */
  readonly manufacturer?: ArrayLike<number>;
}

export interface ReceivedEmergency extends Emergency {
  readonly manufacturer: readonly number[];
}

/** `cobId` is a plain id, or the value of object 1014. */
export function emcyFrame(cobId: number, { code, errorRegister, manufacturer = [] }: Emergency): CanFrame {
  const { id, extended } = decodeCobId(cobId);
  const data = new Uint8Array(EMCY_LENGTH);
  data.set([code & 0xff, code >> 8, errorRegister]);
  data.set(manufacturer, MANUFACTURER_OFFSET);
  return serviceFrame(id, data, extended);
}

/** Some devices leave out the manufacturer's bytes. A frame without a code and a register is no EMCY. */
export function decodeEmcy({ data }: CanFrame): ReceivedEmergency | undefined {
  if (data.length < MANUFACTURER_OFFSET) return undefined;
  return {
    code: data[0]! | (data[1]! << 8),
    errorRegister: data[2]!,
    manufacturer: [...data.subarray(MANUFACTURER_OFFSET, EMCY_LENGTH)],
  };
}

/** CiA 301 gives that meaning to the whole group 00xx. */
export function isErrorReset(code: number): boolean {
  return (code & 0xff00) === ERROR_RESET;
}
