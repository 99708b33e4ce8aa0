/** What dialogs ask of the bus. Each request has its `adapter` and `device` as the editor holds them, deployed or not. */

export const SCAN_ROUTE = "canlin/device/scan";
/** Also takes `objects`, a list of `{object, dataType}`. */
export const READ_ROUTE = "canlin/device/read";
/** Also takes `direction` and `pdo`. */
export const MAPPING_ROUTE = "canlin/device/mapping";

/** What dialogs show of a device that a scan has found. */
export interface ScannedDevice {
  readonly nodeId: number;
  readonly state: string;
  readonly name?: string;
  readonly vendorId?: number;
  readonly productCode?: number;
  readonly revision?: number;
  readonly serialNumber?: number;
}

export interface ScanResult {
  readonly devices: readonly ScannedDevice[];
  /** What to check if there are none. */
  readonly advice: string;
}

export interface Reading {
  readonly lines: readonly string[];
}
