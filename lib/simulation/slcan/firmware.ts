/** How each firmware behaves. Kept apart from the driver's dialect table, so that a slip in one shows in the other. */

export interface Firmware {
  /** Its answer to `V`, if any. */
  readonly version?: string;
  /** The command letters that it knows, apart from those of frames. */
  readonly letters: string;
  /** What precedes the CR after a standard and an extended frame. Absent if it acknowledges nothing at all. */
  readonly frameAcknowledgements?: readonly [string, string];
  readonly s7: number;
  /** The digits that `Y` takes. Empty without CAN FD. */
  readonly dataRates: string;
  /** What `M` is, if not the acceptance code. */
  readonly modeCommand?: "works" | "broken";
  /** It obeys `C` in silence, and forgets its mode and data bit rate. */
  readonly closeResets?: true;
  /** A bare CR repeats the last line, and received remote frames get junk digits. */
  readonly staleBuffers?: true;
  /** It starts the updater on a bare `X`. */
  readonly updater?: true;
}

const LAWICEL = { s7: 800_000, dataRates: "" };
const CANTACT = { letters: "COSM", s7: 750_000, dataRates: "", modeCommand: "broken", staleBuffers: true } as const;
const ELMUE = {
  version: "+Board: Simulated\tMCU: STM32G431\tSlcan: 100",
  letters: "COSMVY",
  s7: 800_000,
  dataRates: "012458",
  modeCommand: "works",
  closeResets: true,
} as const;

const TABLE = {
  "pcan-rs-232": { ...LAWICEL, version: "V1013", letters: "CFLMNOQSUVWXZems", frameAcknowledgements: ["z", "z"] },
  /** The CAN232, which can be polled. */
  lawicel: { ...LAWICEL, version: "V1324", letters: "ACFLMNOPQSUVWXZms", frameAcknowledgements: ["z", "Z"] },
  /** Its `s` takes the three registers of another controller, so it refuses BTR0 and BTR1. */
  usbtin: { ...LAWICEL, version: "V0100", letters: "CFLMNOSVZm", frameAcknowledgements: ["z", "Z"] },
  cantact: CANTACT,
  canable: { ...CANTACT, version: "b158aa7 github.com/normaldotcom/canable-fw.git", letters: "COSMV" },
  /** Its `S7` misses the 750 kbit/s that it is meant to give. The figure here stands for "wrong". */
  canable2: {
    ...CANTACT,
    version: "16e7497-dirty github.com/normaldotcom/canable2.git",
    letters: "COSMVY",
    s7: 700_000,
    dataRates: "25",
  },
  nakakiyo: {
    version: "VL2K4",
    letters: "CFLNOSVYZ",
    frameAcknowledgements: ["z", "Z"],
    s7: 800_000,
    dataRates: "012458",
  },
  elmue: { ...ELMUE, frameAcknowledgements: ["", ""] },
  "elmue-old": ELMUE,
  weact: {
    version: "WeAct Studio V1.0.0.3",
    letters: "COSMVY",
    frameAcknowledgements: ["", ""],
    s7: 800_000,
    dataRates: "12345",
    modeCommand: "works",
    updater: true,
  },
  generic: { ...LAWICEL, version: "Simulated SLCAN 1.0", letters: "COSV", frameAcknowledgements: ["", ""] },
} satisfies Record<string, Firmware>;

export type FirmwareName = keyof typeof TABLE;

export const FIRMWARES: Readonly<Record<FirmwareName, Firmware>> = TABLE;
