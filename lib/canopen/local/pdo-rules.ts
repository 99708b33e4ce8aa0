/** What CiA 301 lets a master write to the parameters of a transmit PDO. */
import { type CobId, decodeCobId } from "../cob-id";
import type { ObjectEntry } from "../dictionary/dictionary";
import { dataTypeOf } from "../dictionary/data-types";
import {
  MAX_MAPPED_OBJECTS,
  PDO_COB_ID,
  PDO_TRANSMISSION_TYPE,
  TPDO_COMMUNICATION,
  TPDO_MAPPING,
} from "../dictionary/standard-objects";
import { MAX_PDO_BITS, type MappedObject, decodeMappingEntry, fitsBits, isGap, totalBits } from "../pdo/mapping";
import { ABORT, sdoAbort } from "../sdo/aborts";
import type { ObjectStore } from "./object-store";

/** Transmission types: 0 at the SYNC after a change, 1 to 240 at every n-th SYNC, 254 and 255 on events. */
export const LAST_SYNCHRONOUS = 240;
export const SAMPLED_ON_REQUEST = 252;
export const ON_REQUEST = 253;

export function mappedObjects(objects: ObjectStore, index: number, count = objects.number(index)): MappedObject[] {
  return Array.from({ length: count > MAX_MAPPED_OBJECTS ? 0 : count }, (_, i) =>
    decodeMappingEntry(objects.number(index, i + 1)),
  );
}

/** Throws the abort for a write that PDO number `offset + 1` cannot take now. */
export function checkTpdoWrite(objects: ObjectStore, offset: number, entry: ObjectEntry, value: number): void {
  const { index, subIndex } = entry;
  if (index !== TPDO_COMMUNICATION + offset && index !== TPDO_MAPPING + offset) return;
  const present = decodeCobId(objects.number(TPDO_COMMUNICATION + offset, PDO_COB_ID));

  if (index === TPDO_MAPPING + offset) {
    // The mapping changes only while the PDO is off, and its entries only while their count is 0.
    if (present.valid || (subIndex > 0 && objects.number(index) > 0)) throw sdoAbort(ABORT.unsupportedAccess);
    if (subIndex > 0) return value === 0 ? undefined : checkMappable(objects, decodeMappingEntry(value));
    if (!objects.dictionary.get(index, value)) throw sdoAbort(ABORT.pdoTooLong);
    const mapped = mappedObjects(objects, index, value);
    for (const object of mapped) checkMappable(objects, object);
    if (totalBits(mapped) > MAX_PDO_BITS) throw sdoAbort(ABORT.pdoTooLong);
  } else if (subIndex === PDO_COB_ID) {
    checkCobId(objects.number(index, PDO_COB_ID), value);
  } else if (subIndex === PDO_TRANSMISSION_TYPE && value > LAST_SYNCHRONOUS && value < SAMPLED_ON_REQUEST) {
    throw sdoAbort(ABORT.invalidValue);
  }
}

/** An id changes only while its service is off, and never to one that CiA 301 keeps for others. */
export function checkCobId(presentValue: number, value: number): void {
  const [present, next] = [decodeCobId(presentValue), decodeCobId(value)];
  const moves = next.id !== present.id || next.extended !== present.extended;
  if (next.valid && ((isUsable(present) && moves) || !isUsable(next))) throw sdoAbort(ABORT.invalidValue);
}

export function isUsable({ id, extended, valid }: CobId): boolean {
  return valid && (extended || !isRestricted(id));
}

function checkMappable(objects: ObjectStore, object: MappedObject): void {
  if (object.bits === 0) throw sdoAbort(ABORT.notMappable);
  if (isGap(object)) return;
  const entry = objects.dictionary.get(object.index, object.subIndex);
  if (!entry) throw sdoAbort(ABORT.noObject);
  const mappable = entry.pdoMappable && entry.access !== "wo" && fitsBits(dataTypeOf(entry.dataType), object.bits);
  if (!mappable) throw sdoAbort(ABORT.notMappable);
}

/** The ids of NMT, the default SDOs and error control, and the reserved ones. */
const RESTRICTED_IDS = [
  [0x000, 0x07f],
  [0x101, 0x180],
  [0x581, 0x5ff],
  [0x601, 0x67f],
  [0x6e0, 0x6ff],
  [0x701, 0x7ff],
] as const;

function isRestricted(id: number): boolean {
  return RESTRICTED_IDS.some(([first, last]) => id >= first && id <= last);
}
