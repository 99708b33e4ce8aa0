/** The three parts in which the device's own ISO-TP is set up. */
import type { DriverIsoTpSetup } from "../../bus/driver-transport";

/** In the order of their codes. */
export const ADDRESSINGS = ["normal", "extended", "mixed"] as const;
export const DEFAULT_PADDING_BYTE = 0xcc;

export interface Address {
  readonly id: number;
  readonly extended: boolean;
  readonly addressing: (typeof ADDRESSINGS)[number];
}

export interface IsoTpReceive extends Address {
  /** N_Br. */
  readonly flowControlDelayMs: number;
}

export interface IsoTpTransmit extends Address {
  readonly addressExtension: number;
  readonly fd: boolean;
  readonly brs: boolean;
  readonly padding: boolean;
  readonly paddingByte: number;
  readonly echo: boolean;
}

export interface IsoTpReception {
  readonly enabled: boolean;
  /** 0 leaves the time-out to the host. */
  readonly p2Ms: number;
}

export interface IsoTpSetup {
  receive?: IsoTpReceive;
  transmit?: IsoTpTransmit;
  reception?: IsoTpReception;
}

export function setupFor(setup: DriverIsoTpSetup): Required<IsoTpSetup> {
  const { txId, rxId, addressing, txAddress = 0, paddingByte, fd, brs, flowControlDelayMs, p2Ms } = setup;
  return {
    receive: { ...rxId, addressing, flowControlDelayMs },
    transmit: {
      ...txId,
      addressing,
      addressExtension: addressing === "mixed" ? txAddress : 0,
      fd,
      brs,
      padding: paddingByte !== undefined,
      paddingByte: paddingByte ?? DEFAULT_PADDING_BYTE,
      echo: true,
    },
    reception: { enabled: true, p2Ms },
  };
}
