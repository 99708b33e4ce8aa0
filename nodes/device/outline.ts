/** What dialogs are told about a device's EDS or DCF. */
import type { ObjectEntry } from "../../lib/canopen/dictionary/dictionary";

export const OUTLINE_ROUTE = "canlin/device/outline";

export interface DeviceOutline {
  readonly vendorName?: string;
  readonly productName?: string;
  /** What a DCF gives. */
  readonly nodeId?: number;
  readonly bitrate?: number;
  /** Without their values. */
  readonly entries: readonly ObjectEntry[];
  readonly warnings: readonly string[];
}
