/** The settings of one ISO-TP connection. The editor imports this file, so it uses nothing of Node.js. */
import { asConfig } from "../../core/errors";
import { FD_LENGTHS, MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../../core/frame";
import {
  invalid,
  isBlank,
  isRecord,
  mustBe,
  readChoice,
  readFlag,
  readHex,
  readInteger,
  toNumber,
} from "../../core/values";

export const ADDRESSINGS = ["normal", "extended", "mixed"] as const;
const FRAME_LENGTHS = FD_LENGTHS.slice(8);

const MAX_MESSAGE_LENGTH = 16 * 1024 * 1024;
const MAX_TIMEOUT_MS = 600_000;

export interface CanId {
  readonly id: number;
  readonly extended: boolean;
}

export interface IsoTpOptions {
  readonly txId: CanId;
  readonly rxId: CanId;
  /** With extended and mixed addressing, every frame starts with an address byte. Default: normal. */
  readonly addressing?: (typeof ADDRESSINGS)[number];
  /** The first byte of frames sent: the peer's address (extended), or the address extension (mixed). */
  readonly txAddress?: number;
  /** The first byte of frames received: our address (extended). With mixed addressing it defaults to `txAddress`. */
  readonly rxAddress?: number;
  /** Fills frames to 8 bytes. Without it, they are as short as they can be. */
  readonly paddingByte?: number;
  readonly fd?: boolean;
  readonly brs?: boolean;
  /** TX_DL, the longest frame sent. Default: 64 with `fd`, else 8. */
  readonly frameLength?: number;
  /** How many frames the peer may send for each flow control. Default: 0, for all. */
  readonly blockSize?: number;
  /** The gap that the peer is asked to leave between frames: 0 (default) to 127, or 0.1 to 0.9. */
  readonly stMinMs?: number;
  /** N_As and N_Ar: for the adapter to take a frame. Like the next two, it defaults to 1000. */
  readonly sendTimeoutMs?: number;
  /** N_Bs: for the peer's flow control. */
  readonly flowControlTimeoutMs?: number;
  /** N_Cr: for the peer's next consecutive frame. */
  readonly consecutiveTimeoutMs?: number;
  /** How many wait frames in a row are honoured. Default: 100. */
  readonly maxWaitFrames?: number;
  /** The longest message, in either direction. Default: 1 MiB. */
  readonly maxLength?: number;
  /** One of the ids addresses many ECUs, so only single frames are sent, and received unless `flowControlId` is set. */
  readonly functional?: boolean;
  /** Where flow control goes, if not to `txId`: the ECU's physical id, for a long answer to a functional request. */
  readonly flowControlId?: CanId;
}

type WithoutDefault = "txAddress" | "rxAddress" | "paddingByte" | "flowControlId";

/** Checked options, with their defaults. The address bytes are set exactly if the addressing has them. */
export type IsoTpSettings = Required<Omit<IsoTpOptions, WithoutDefault>> & Pick<IsoTpOptions, WithoutDefault>;

type Config = { readonly [Name in keyof IsoTpOptions]?: unknown };

/** Reads a node's stored properties, or options from code. Ids and bytes given as text are hex. */
export function readIsoTpOptions(config: Config): IsoTpSettings {
  return asConfig(() => {
    const integer = (name: keyof Config, min: number, max: number, fallback: number): number =>
      isBlank(config[name]) ? fallback : readInteger(config[name], name, min, max);
    const settings = {
      txId: readHexId(config.txId, "txId"),
      rxId: readHexId(config.rxId, "rxId"),
      ...readAddressing(config),
      paddingByte: isBlank(config.paddingByte) ? undefined : readHex(config.paddingByte, "paddingByte", 0xff),
      ...readFormat(config),
      blockSize: integer("blockSize", 0, 255, 0),
      stMinMs: isBlank(config.stMinMs) ? 0 : readStMinMs(config.stMinMs),
      sendTimeoutMs: integer("sendTimeoutMs", 1, MAX_TIMEOUT_MS, 1000),
      flowControlTimeoutMs: integer("flowControlTimeoutMs", 1, MAX_TIMEOUT_MS, 1000),
      consecutiveTimeoutMs: integer("consecutiveTimeoutMs", 1, MAX_TIMEOUT_MS, 1000),
      maxWaitFrames: integer("maxWaitFrames", 0, 0xffff, 100),
      maxLength: integer("maxLength", 64, MAX_MESSAGE_LENGTH, 1024 * 1024),
      functional: readFlag(config.functional, "functional"),
      flowControlId: isBlank(config.flowControlId) ? undefined : readHexId(config.flowControlId, "flowControlId"),
    };
    refuseEcho(settings, "txId");
    refuseEcho(settings, "flowControlId");
    return settings;
  });
}

/** As in frame text, an id is extended when it has 8 digits or is above 7FF. */
function readHexId(value: unknown, name: string): CanId {
  if (isRecord(value)) {
    const id = readHex(value.id, name, MAX_EXTENDED_ID);
    const extended = isBlank(value.extended) ? id > MAX_STANDARD_ID : readFlag(value.extended, `${name}.extended`);
    if (!extended && id > MAX_STANDARD_ID) throw invalid(`${name} does not fit 11 bits; set extended to true`);
    return { id, extended };
  }
  const id = readHex(value, name, MAX_EXTENDED_ID);
  const eightDigits = typeof value === "string" && /[0-9a-f]{8}/i.test(value);
  return { id, extended: eightDigits || id > MAX_STANDARD_ID };
}

function readStMinMs(value: unknown): number {
  const ms = toNumber(value);
  const valid = ms > 0 && ms < 1 ? Math.round(ms * 10) / 10 === ms : Number.isInteger(ms) && ms >= 0 && ms <= 127;
  if (!valid) throw mustBe("stMinMs", "a whole number from 0 to 127, or 0.1 to 0.9 in tenths", value);
  return ms;
}

/** A dialog keeps the values of the fields that it hides, so what does not apply is not read. */
function readAddressing(config: Config): Pick<IsoTpSettings, "addressing" | "txAddress" | "rxAddress"> {
  const addressing = isBlank(config.addressing) ? "normal" : readChoice(config.addressing, "addressing", ADDRESSINGS);
  if (addressing === "normal") return { addressing };
  const txAddress = readHex(config.txAddress, `With ${addressing} addressing, txAddress`, 0xff);
  if (addressing === "mixed" && isBlank(config.rxAddress)) return { addressing, txAddress, rxAddress: txAddress };
  const rxAddress = readHex(config.rxAddress, `With ${addressing} addressing, rxAddress`, 0xff);
  return { addressing, txAddress, rxAddress };
}

function readFormat(config: Config): Pick<IsoTpSettings, "fd" | "brs" | "frameLength"> {
  if (!readFlag(config.fd, "fd")) return { fd: false, brs: false, frameLength: 8 };
  const frameLength = isBlank(config.frameLength) ? 64 : readChoice(config.frameLength, "frameLength", FRAME_LENGTHS);
  return { fd: true, brs: readFlag(config.brs, "brs"), frameLength };
}

/** A channel's services hear what is sent through it, so a connection with equal ends would answer itself. */
function refuseEcho(settings: IsoTpSettings, name: "txId" | "flowControlId"): void {
  const { rxId, txAddress, rxAddress } = settings;
  if (settings[name]?.id !== rxId.id || settings[name].extended !== rxId.extended || txAddress !== rxAddress) return;
  throw invalid(`${name} and rxId are the same; give each direction an id of its own, such as 7E0 and 7E8`);
}
