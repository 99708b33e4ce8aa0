/** The commands that only read or change the configuration. */
import { fromBytes, fromWords, toBytes, toWords } from "../../adapters/pcan-lin/codec";
import { type Configuration, type NumberName, RETURN, factoryConfiguration, resized } from "./configuration";

/** A return code, or the parameters of a read's reply. */
export type Answer = number | readonly number[];

type Handler = (configuration: Configuration, parameters: Uint8Array) => Answer;
type Check = (value: number, configuration: Configuration) => number | false;

const mask =
  (allowed: number): Check =>
  (value) =>
    (value & ~allowed) !== 0 && RETURN.invalidMask;
const baudRate: Check = (value) => ![4800, 9600, 19_200, 38_400, 57_600].includes(value) && RETURN.outOfRange;
const linBitrate: Check = (value) => (value < 1000 || value > 20_000) && RETURN.outOfRange;
const masterStatus: Check = (value, { schedule }) => value !== 0 && schedule.length === 0 && RETURN.noScheduleEntries;

/** Read code, write code, bytes written, and the check of a new value. */
const NUMBERS: Record<NumberName, readonly [number, number, number, Check?]> = {
  baudRate: [0x0b, 0x1f, 2, baudRate],
  canActive: [0x4a, 0x5e, 1],
  canBtr: [0x4b, 0x5f, 2],
  canForward: [0x4c, 0x60, 1, mask(0xc6)],
  canFilterMask: [0x4d, 0x61, 4],
  canFilterCode: [0x4e, 0x62, 4],
  canIdOffset: [0x4f, 0x63, 4],
  linActive: [0x8a, 0x9e, 1],
  linBitrate: [0x8b, 0x9f, 2, linBitrate],
  linForward: [0x8c, 0xa0, 1, mask(0xc5)],
  linFilterMask: [0x8d, 0xa1, 1],
  linFilterCode: [0x8e, 0xa2, 1],
  masterStatus: [0x90, 0xa4, 1, masterStatus],
  termination: [0x91, 0xa5, 1],
  retries: [0x93, 0xa7, 1],
  recognition: [0x9a, 0xaa, 1],
  slaveActivation: [0x9d, 0xad, 4],
};

function taking(count: number, handler: Handler): Handler {
  return (configuration, parameters) =>
    parameters.length === count ? handler(configuration, parameters) : RETURN.invalidArgument;
}

function change(count: number, apply: (configuration: Configuration, parameters: Uint8Array) => unknown): Handler {
  return taking(count, (configuration, parameters) => (apply(configuration, parameters), RETURN.ok));
}

function numberHandlers(name: NumberName): [number, Handler][] {
  const [read, write, size, check] = NUMBERS[name];
  const set: Handler = (configuration, parameters) => {
    const refusal = check?.(fromBytes(parameters), configuration);
    if (!refusal) configuration[name] = fromBytes(parameters);
    return refusal || RETURN.ok;
  };
  return [
    [read, taking(0, (configuration) => toBytes(configuration[name], Math.max(2, size)))],
    [write, taking(size, set)],
  ];
}

function readFlags(name: "enhanced" | "published"): Handler {
  return taking(2, ({ frames }, [single = 0, id = 0]) => {
    if (single > 1 || (single && id > 0x3f)) return RETURN.outOfRange;
    if (single) return [id, Number(frames[id]![name])];
    const bytes = Array<number>(8).fill(0);
    frames.forEach((frame, i) => (bytes[i >> 3]! |= Number(frame[name]) << (i & 7)));
    return bytes;
  });
}

function setFlags(name: "enhanced" | "published"): Handler {
  return ({ frames }, parameters) => {
    const [single = 0, id = 0, value = 0] = parameters;
    if (parameters.length !== (single ? 3 : 9)) return RETURN.invalidArgument;
    if (single > 1 || (single && (id > 0x3f || value > 1))) return RETURN.outOfRange;
    if (single) frames[id]![name] = value === 1;
    else frames.forEach((frame, i) => (frame[name] = ((parameters[1 + (i >> 3)]! >> (i & 7)) & 1) === 1));
    return RETURN.ok;
  };
}

const readLengths: Handler = ({ frames }, [range = 0, id = 0]) => {
  if (range > 4 || (range === 4 && id > 0x3f)) return RETURN.outOfRange;
  const length = (of: number): number => frames[of]!.data.length;
  if (range === 4) return [id, length(id)];
  return Array.from({ length: 8 }, (_, i) => length(16 * range + 2 * i) + 16 * length(16 * range + 2 * i + 1));
};

const setLengths: Handler = ({ frames }, parameters) => {
  const [range = 0, ...rest] = parameters;
  const single = range === 4;
  if (rest.length !== (single ? 2 : 8)) return RETURN.invalidArgument;
  const firstId = single ? rest[0]! : 16 * range;
  const lengths = single ? [rest[1]!] : rest.flatMap((pair) => [pair % 16, pair >> 4]);
  if (firstId > 0x3f || lengths.some((length) => length > 8 || (single && length === 0))) return RETURN.outOfRange;
  lengths.forEach((length, i) => (frames[firstId + i]!.data = resized(frames[firstId + i]!.data, length)));
  return RETURN.ok;
};

const setSlaveData: Handler = (configuration, [status = 0, id, ...data]) => {
  if (id !== undefined && id > 0x3f) return RETURN.outOfRange;
  if (id === undefined || data.length !== configuration.frames[id]!.data.length) return RETURN.invalidArgument;
  configuration.frames[id]!.data = data;
  configuration.slave = { status, id };
  return RETURN.ok;
};

const readEntry: Handler = ({ schedule }, [index = 0]) => {
  const entry = schedule[index - 1];
  if (entry) return [...toBytes(entry.slotMs, 2), entry.id];
  return schedule.length === 0 ? RETURN.noScheduleEntries : RETURN.outOfRange;
};

const insertEntry: Handler = ({ schedule }, parameters) => {
  const entry = { slotMs: fromBytes(parameters, 0, 2), id: parameters[2]! };
  if (entry.id > 0x3f || schedule.length === 50) return RETURN.outOfRange;
  if (entry.slotMs === 0) return RETURN.invalidTimestamp;
  schedule.push(entry);
  return RETURN.ok;
};

export const SETTINGS_COMMANDS: ReadonlyMap<number, Handler> = new Map([
  ...(Object.keys(NUMBERS) as NumberName[]).flatMap(numberHandlers),
  [0x8f, readFlags("published")],
  [0x92, taking(0, ({ timeoutsMs }) => toWords(timeoutsMs))],
  [0x94, taking(0, ({ schedule }) => toBytes(schedule.length, 2))],
  [0x95, taking(1, readEntry)],
  [0x99, taking(0, ({ slave, frames }) => [slave.status, slave.id, ...frames[slave.id]!.data])],
  [0x9b, taking(2, readLengths)],
  [0x9c, readFlags("enhanced")],
  [0xa6, change(8, (configuration, parameters) => (configuration.timeoutsMs = fromWords(parameters)))],
  [0xa8, taking(3, insertEntry)],
  [0xa9, setSlaveData],
  [0xab, setLengths],
  [0xac, setFlags("enhanced")],
  [0xae, setFlags("published")],
  [0xb2, change(0, (configuration) => (configuration.timeoutsMs = factoryConfiguration().timeoutsMs))],
  [0xb3, change(0, (configuration) => Object.assign(configuration, { schedule: [], masterStatus: 0 }))],
]);
