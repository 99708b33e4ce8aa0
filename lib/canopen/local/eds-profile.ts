/** Makes a kind of device out of an EDS or a DCF. */
import { SDO_REQUEST_BASE, SDO_RESPONSE_BASE, SYNC_ID } from "../cob-id";
import { addressKey } from "../dictionary/address";
import { ObjectDictionary } from "../dictionary/dictionary";
import { PDO_COB_ID, RPDO_COMMUNICATION, SYNC_COB_ID, TPDO_COMMUNICATION } from "../dictionary/standard-objects";
import { type Eds, parseEds } from "../eds";
import { EMCY_BASE } from "../emcy/frame";
import type { LocalDevice } from "./device";

export interface EdsProfile {
  readonly defaultNodeId: number;
  readonly warnings: readonly string[];
  dictionary(nodeId: number): ObjectDictionary;
  /** A file describes no behaviour, so nothing takes a bare input. */
  attach(device: LocalDevice): undefined;
}

export function edsProfile(bytes: Uint8Array): EdsProfile {
  const { nodeId: defaultNodeId = 1, deviceInfo } = parseEds(bytes);
  return {
    defaultNodeId,
    warnings: parseEds(bytes, { nodeId: defaultNodeId }).warnings,
    dictionary(nodeId) {
      const eds = parseEds(bytes, { nodeId });
      const implied = impliedDefaults(eds, nodeId);
      return new ObjectDictionary(
        Array.from(eds.entries(), (entry) => ({
          ...entry,
          defaultValue:
            entry.parameterValue ?? entry.defaultValue ?? implied.get(addressKey(entry.index, entry.subIndex)),
        })),
      );
    },
    attach(device) {
      if (deviceInfo.bitrates.length > 0) device.lss.bitrates = deviceInfo.bitrates;
    },
  };
}

/** For what many files leave blank: the identity, and the predefined connection set. */
function impliedDefaults({ deviceInfo }: Eds, nodeId: number): Map<number, number | undefined> {
  const implied = new Map([
    [addressKey(0x1018, 1), deviceInfo.vendorNumber],
    [addressKey(0x1018, 2), deviceInfo.productNumber],
    [addressKey(0x1018, 3), deviceInfo.revisionNumber],
    [addressKey(SYNC_COB_ID, 0), SYNC_ID],
    [addressKey(0x1014, 0), EMCY_BASE + nodeId],
    [addressKey(0x1200, 1), SDO_REQUEST_BASE + nodeId],
    [addressKey(0x1200, 2), SDO_RESPONSE_BASE + nodeId],
  ]);
  for (let offset = 0; offset < 4; offset++) {
    implied.set(addressKey(TPDO_COMMUNICATION + offset, PDO_COB_ID), 0x180 + offset * 0x100 + nodeId);
    implied.set(addressKey(RPDO_COMMUNICATION + offset, PDO_COB_ID), 0x200 + offset * 0x100 + nodeId);
  }
  return implied;
}
