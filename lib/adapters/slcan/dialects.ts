/** The firmware families that speak SLCAN. The same letter means different things to them, so nothing is assumed. */

/** A command letter by the bit rate that it sets. */
export type RateTable = ReadonlyMap<number, string>;

export interface Dialect {
  readonly label: string;
  /** Its answer to `V`. */
  readonly version?: RegExp;
  /** Whether commands and frames get CR or BEL; "some" depends on the firmware's age, and is tried out. */
  readonly acknowledges: "yes" | "no" | "some";
  readonly ignoresClose?: true;
  readonly bitrates: RateTable;
  /** Empty without CAN FD. */
  readonly dataBitrates: RateTable;
  /** Opened with `L`, or with `M1` and then `O`. Absent where the mode is missing or does not work. */
  readonly listenOnly?: "L" | "M1";
  /** Which of the PCAN-RS-232's optional commands it has, with the same meaning. */
  readonly letters: string;
}

const COMMON_RATES = [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000];

function bitrates(s7?: number): RateTable {
  return new Map([...COMMON_RATES, s7, 1_000_000].flatMap((rate, n) => (rate ? [[rate, `S${n}`] as const] : [])));
}

/** `Yn` is n Mbit/s, and `Y0` 500 kbit/s. */
function dataBitrates(...digits: number[]): RateTable {
  return new Map(digits.map((n) => [n * 1_000_000 || 500_000, `Y${n}`]));
}

/** In the order in which their version patterns are tried. */
const TABLE = {
  lawicel: {
    label: "PCAN-RS-232 or Lawicel-compatible adapter",
    version: /^V[0-9A-Fa-f]{4}$/,
    acknowledges: "yes",
    bitrates: bitrates(800_000),
    dataBitrates: dataBitrates(),
    listenOnly: "L",
    letters: "AFMNPQUWXZems",
  },
  nakakiyo: {
    label: "CANable 2 with Nakakiyo's firmware",
    version: /^V[A-Z]\dK\w$/,
    acknowledges: "yes",
    bitrates: bitrates(800_000),
    dataBitrates: dataBitrates(0, 1, 2, 4, 5, 8),
    listenOnly: "L",
    letters: "FNZ",
  },
  elmue: {
    label: "CANable 2.5 with Elmue's firmware",
    version: /^\+Board:/,
    acknowledges: "some",
    ignoresClose: true,
    bitrates: bitrates(800_000),
    dataBitrates: dataBitrates(0, 1, 2, 4, 5, 8),
    listenOnly: "M1",
    letters: "",
  },
  weact: {
    label: "WeAct USB2CANFD",
    version: /^WeAct/i,
    acknowledges: "some",
    bitrates: bitrates(800_000),
    dataBitrates: dataBitrates(1, 2, 3, 4, 5),
    listenOnly: "M1",
    letters: "",
  },
  canable2: {
    label: "CANable 2 with stock firmware",
    version: /canable-?2/i,
    acknowledges: "no",
    bitrates: bitrates(),
    dataBitrates: dataBitrates(2, 5),
    letters: "",
  },
  canable: {
    label: "CANable 1",
    version: /canable|cantact|^[0-9a-f]{7,12}(-dirty)? \S/i,
    acknowledges: "no",
    bitrates: bitrates(750_000),
    dataBitrates: dataBitrates(),
    letters: "",
  },
  cantact: {
    label: "CANtact or other silent adapter",
    acknowledges: "no",
    bitrates: bitrates(750_000),
    dataBitrates: dataBitrates(),
    letters: "",
  },
  generic: {
    label: "SLCAN adapter with unknown firmware",
    acknowledges: "some",
    bitrates: bitrates(),
    dataBitrates: dataBitrates(),
    letters: "",
  },
} satisfies Record<string, Dialect>;

export type DialectName = keyof typeof TABLE;

export const DIALECTS: Readonly<Record<DialectName, Dialect>> = TABLE;
export const DIALECT_NAMES = Object.keys(TABLE) as DialectName[];

export function dialectOfVersion(text: string): DialectName | undefined {
  return DIALECT_NAMES.find((name) => DIALECTS[name].version?.test(text));
}

/** Whether a line answers `V` as `version` did. That first answer may have had the tail of older output before it. */
export function isSameVersion(text: string, version: string): boolean {
  const dialect = dialectOfVersion(text);
  return text === version || (dialect !== undefined && dialect === dialectOfVersion(version));
}

/** What python-can or slcand say to an adapter. At the far end of a pty or a null-modem cable, they say it to us. */
export function isHostLine(text: string): boolean {
  return /^(?:[ACFLNOPV~]|[SY][0-9A-F]|[AMXZ][01]|s[0-9A-Fa-f]{4,8})$/.test(text);
}

/**
 * A line that is no command, and that spoils whatever a cut link has left in the adapter's line buffer. A bare CR would
 * send a frame that lacks only its end, and `C`, a hex digit, one that lacks its last digit.
 */
export const SPOILER = "~";
