/** The commands that read or change a setting, and are answered with it under their own code. */
import { bigEndian, readBigEndian } from "../../adapters/proemion/codec";
import { CODE, OUTPUT } from "../../adapters/proemion/codes";
import type { Controller } from "./controller";
import type { ProemionEmulator } from "./index";

/** Gives the reply's data, or undefined if the request's data does not fit the command. */
type Handler = (data: Uint8Array, controller: Controller, gateway: ProemionEmulator) => readonly number[] | undefined;
type Access = (change: boolean, ...args: Parameters<Handler>) => ReturnType<Handler>;

const text = (value: string): number[] => [...Buffer.from(value)];

function reading(
  code: number,
  read: (controller: Controller, gateway: ProemionEmulator) => readonly number[],
): [number, Handler] {
  return [code, (data, controller, gateway) => (data.length === 0 ? read(controller, gateway) : undefined)];
}

function pair(code: number, access: Access): [number, Handler][] {
  return [
    [code, (...args) => access(false, ...args)],
    [code + 1, (...args) => access(true, ...args)],
  ];
}

function byte(name: "passive" | "output" | "timestamps", bitsOf: (gateway: ProemionEmulator) => number): Access {
  return (change, data, controller, gateway) => {
    if (data.length !== Number(change)) return undefined;
    if (change) controller[name] = data[0]! & bitsOf(gateway);
    return [controller[name]];
  };
}

function number(
  code: number,
  size: number,
  set: (value: number, controller: Controller, gateway: ProemionEmulator) => void,
): [number, Handler] {
  const handler: Handler = (data, controller, gateway) => {
    if (data.length !== size) return undefined;
    set(readBigEndian(data, 0, size), controller, gateway);
    return [...data];
  };
  return [code, handler];
}

function outputBits(gateway: ProemionEmulator): number {
  const server = gateway.has(CODE.serverSwitches) ? OUTPUT.serverFeedback : 0;
  return OUTPUT.canOutput | OUTPUT.transmitFeedback | server | (gateway.has(CODE.rs232) ? OUTPUT.rs232 : 0);
}

const analog: Handler = (data, controller, { volts, has }) => {
  const [input] = data;
  if (data.length !== 1 || input! > 3) return undefined;
  if (input === 0) return [0, Math.round((volts.supply * 255) / 39)];
  if (input !== 3) {
    const measurable = has(CODE.digital) && controller.bitrate <= 125_000;
    return [input!, measurable ? Math.round(((input === 1 ? volts.canLow : volts.canHigh) * 255) / 5) : 0];
  }
  const floats = Buffer.alloc(8);
  floats.writeFloatLE(volts.input1, 0);
  floats.writeFloatLE(volts.input2, 4);
  return [3, ...floats];
};

export const SETTINGS: ReadonlyMap<number, Handler> = new Map([
  reading(CODE.deviceId, (_, { model }) => text(model.deviceId)),
  reading(CODE.versions, () => [1, 0, 2, 13, 1, 4]),
  reading(CODE.interfaceVersion, () => text("Emulated module 1.0")),
  reading(CODE.busLoad, (controller) => bigEndian(controller.busLoad(), 2)),
  reading(CODE.bitrate, ({ rate }) => rate),
  ...pair(CODE.receiveId, (change, data, { receiveFilters }) => receiveFilters.access("id", change, data)),
  ...pair(CODE.receiveMask, (change, data, { receiveFilters }) => receiveFilters.access("mask", change, data)),
  ...pair(CODE.receiveCycle, (change, data, { receiveFilters }) => receiveFilters.accessCycle(change, data)),
  ...pair(
    CODE.passive,
    byte("passive", () => 0x01),
  ),
  ...pair(CODE.output, byte("output", outputBits)),
  ...pair(
    CODE.timestamps,
    byte("timestamps", () => 0x13),
  ),
  ...pair(CODE.serverSwitches, (change, data, _, { device }) => device.server.accessSwitches(change, data)),
  ...pair(CODE.serverObject, (change, data, _, { device }) => device.server.accessObject(change, data)),
  ...pair(CODE.transmitId, (change, data, { transmitFilters }) => transmitFilters.access("id", change, data)),
  ...pair(CODE.transmitMask, (change, data, { transmitFilters }) => transmitFilters.access("mask", change, data)),
  ...pair(CODE.transmitCycle, (change, data, { transmitFilters }, { traits }) =>
    traits.shortTransmitCycle
      ? transmitFilters.accessCycle(change, data)
      : transmitFilters.access("cycle", change, data),
  ),
  number(CODE.transmitDelay, 2, (value, _, { device }) => (device.transmitDelayMs = value)),
  number(CODE.ipBlockWait, 1, (value, _, { device }) => (device.ipBlockWaitMs = value * 10)),
  number(CODE.calculationInterval, 2, (value, controller) => (controller.calculationIntervalMs = value)),
  [CODE.dictionary, (data, _, { dictionary }) => dictionary.access(data)],
  [CODE.analog, analog],
  ...pair(CODE.digital, (change, data, _, { device }) => {
    if (data.length !== (change ? 2 : 1) || data[0] !== 0) return undefined;
    if (change) device.terminated = data[1] !== 0;
    return [0, Number(device.terminated)];
  }),
]);
