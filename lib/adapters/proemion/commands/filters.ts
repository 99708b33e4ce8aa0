/**
 * Receive and transmit objects: the gateway's filters. Most of their commands carry `object flags value`, where flag 1
 * enables the object, 2 makes it one for 29-bit ids, and 4 says that the value has four bytes instead of two.
 */
import type { CommandResult } from "../../../bus/definition";
import { MAX_EXTENDED_ID } from "../../../core/frame";
import { mustBe } from "../../../core/values";
import { codeText } from "../../shared/code-text";
import { bigEndian, idBytes, readBigEndian } from "../codec";
import { CODE } from "../codes";
import type { ProemionDriver } from "../driver";
import { type Row, STEP_MS, channel, command, encodeId, misshapen, stepsField, toSteps } from "./row";

const [ENABLED, FOR_EXTENDED, LONG_VALUE] = [0x01, 0x02, 0x04];

const RECEIVE_OBJECT = {
  channel,
  object: {
    type: "integer",
    min: 0,
    max: 15,
    default: 0,
    help: "The receive object; how many there are depends on the model",
  },
} as const;
const TRANSMIT_OBJECT = {
  object: { type: "integer", min: 0, max: 7, default: 0, help: "The transmit object" },
} as const;
const FLAGS = {
  enabled: { type: "boolean", default: true, help: "Whether the object lets frames through" },
  extended: { type: "boolean", default: false, help: "Whether it is for 29-bit ids" },
  changeExtended: {
    type: "boolean",
    optional: true,
    help: "An object keeps an 11-bit and a 29-bit value; true changes the latter. By default, as `extended`",
  },
} as const;
const FLAG_RESULT = { object: "The object's number", enabled: FLAGS.enabled.help, extended: FLAGS.extended.help };
const CYCLE_RESULT = { object: FLAG_RESULT.object, cycleMs: "Its cycle time" };

interface Address {
  readonly channel?: number;
  readonly object: number;
}

interface Flags {
  readonly enabled: boolean;
  readonly extended: boolean;
  readonly changeExtended: boolean | undefined;
}

function ask(driver: ProemionDriver, code: number, address: Address, rest: number[] = []): Promise<Uint8Array> {
  const { channel, object } = address;
  // A model with one mask for all objects answers with object 0.
  const sharesMask = (code & ~1) === CODE.receiveMask;
  const matches = ([number]: Uint8Array): boolean => number === object || (sharesMask && number === 0);
  return driver.askIfSupported({ channel, code, data: [object, ...rest], minLength: 2, matches });
}

/** Without a value, the object keeps the one that it has. */
function encodeSetting(flags: Flags, encodeValue?: (long: boolean) => number[]): number[] {
  const { enabled, extended, changeExtended = extended } = flags;
  const bits = (enabled ? ENABLED : 0) | (extended ? FOR_EXTENDED : 0);
  return encodeValue ? [bits | (changeExtended ? LONG_VALUE : 0), ...encodeValue(changeExtended)] : [bits];
}

function describeSetting(code: number, reply: Uint8Array, name: string, scale = 1): CommandResult {
  if (![2, 4, 6].includes(reply.length)) throw misshapen(code, reply);
  return {
    object: reply[0],
    enabled: (reply[1]! & ENABLED) !== 0,
    extended: (reply[1]! & FOR_EXTENDED) !== 0,
    ...(reply.length > 2 && { [name]: readBigEndian(reply, 2, reply.length) * scale }),
  };
}

function describeCycle([object, steps]: Uint8Array): CommandResult {
  return { object, cycleMs: steps! * STEP_MS };
}

/** The manual prints the layout of an id for this reply. A gateway may as well use that of a receive cycle time. */
function describeTransmitCycle(code: number, reply: Uint8Array): CommandResult {
  return reply.length === 2 ? describeCycle(reply) : describeSetting(code, reply, "cycleMs", STEP_MS);
}

function idRows(side: "receive" | "transmit", what: "id" | "mask", code: number): Row[] {
  const address = side === "receive" ? RECEIVE_OBJECT : TRANSMIT_OBJECT;
  const name = what === "id" ? "canId" : "mask";
  const value = { type: "hex", max: MAX_EXTENDED_ID, optional: true, help: `Left out, the ${what} stays` } as const;
  const result = { ...FLAG_RESULT, [name]: `Its ${what}` };
  const note = side === "transmit" ? " Deprecated by Proemion." : "";
  return [
    {
      name: `read-${side}-${what}`,
      code: codeText(code),
      summary: `Reads the ${what} of a ${side} object.${note}`,
      args: address,
      result,
      run: async (driver, args: Address) => describeSetting(code, await ask(driver, code, args), name),
    },
    {
      name: `set-${side}-${what}`,
      code: codeText(code + 1),
      summary: `Changes the ${what} of a ${side} object, until the gateway is reset.${note}`,
      args: { ...address, [name]: value, ...FLAGS },
      result,
      async run(driver, args: Address & Flags & { canId?: number; mask?: number }) {
        const id = args[name];
        const setting = encodeSetting(args, id === undefined ? undefined : (long) => encodeId(id, long, name));
        return describeSetting(code + 1, await ask(driver, code + 1, args, setting), name);
      },
    },
  ];
}

export const FILTER_COMMANDS: readonly Row[] = [
  ...idRows("receive", "id", CODE.receiveId),
  ...idRows("receive", "mask", CODE.receiveMask),
  command({
    name: "read-receive-cycle-time",
    code: "0x5C",
    summary: "Reads the cycle time of a receive object.",
    args: RECEIVE_OBJECT,
    result: CYCLE_RESULT,
    run: async (driver, args) => describeCycle(await ask(driver, CODE.receiveCycle, args)),
  }),
  command({
    name: "set-receive-cycle-time",
    code: "0x5D",
    summary: "Changes the cycle time of a receive object, until the gateway is reset.",
    args: { ...RECEIVE_OBJECT, cycleMs: stepsField(0xff, "The cycle time") },
    result: CYCLE_RESULT,
    async run(driver, args) {
      return describeCycle(await ask(driver, CODE.receiveCycle + 1, args, [toSteps(args.cycleMs, "cycleMs")]));
    },
  }),
  ...idRows("transmit", "id", CODE.transmitId),
  ...idRows("transmit", "mask", CODE.transmitMask),
  command({
    name: "read-transmit-cycle-time",
    code: "0x88",
    summary: "Reads the cycle time of a transmit object.",
    args: TRANSMIT_OBJECT,
    result: { ...FLAG_RESULT, ...CYCLE_RESULT },
    run: async (driver, args) => describeTransmitCycle(CODE.transmitCycle, await ask(driver, CODE.transmitCycle, args)),
  }),
  command({
    name: "set-transmit-cycle-time",
    code: "0x89",
    summary: "Changes the cycle time of a transmit object, in the layout with which the gateway reports it.",
    args: { ...TRANSMIT_OBJECT, cycleMs: stepsField(0xffff, "The cycle time"), ...FLAGS },
    result: { ...FLAG_RESULT, ...CYCLE_RESULT },
    async run(driver, args) {
      const code = CODE.transmitCycle + 1;
      const steps = toSteps(args.cycleMs, "cycleMs");
      const short = (await ask(driver, CODE.transmitCycle, args)).length === 2;
      if (short && steps > 0xff) throw mustBe("cycleMs", `at most ${0xff * STEP_MS} on this gateway`, args.cycleMs);
      const setting = short ? [steps] : encodeSetting(args, (long) => bigEndian(steps, idBytes(long)));
      return describeTransmitCycle(code, await ask(driver, code, args, setting));
    },
  }),
];
