/** Asks a device how one of its PDOs is made up. */
import { decodeCobId } from "../cob-id";
import { addressText } from "../dictionary/address";
import { dataTypeOf, readDataType } from "../dictionary/data-types";
import { MAX_MAPPED_OBJECTS, PDO_COB_ID } from "../dictionary/standard-objects";
import type { RemoteDevice } from "../remote-device";
import { describeSensorObject } from "../sensor/process-values";
import {
  MAX_PDO_BITS,
  type MappedObject,
  type PdoField,
  decodeMappingEntry,
  fitsBits,
  isGap,
  totalBits,
} from "./mapping";
import { type PdoDirection, type PdoId, pdoFailure, pdoIndexes } from "./parameters";

export interface PdoLayout {
  readonly cobId: PdoId & { readonly remoteAllowed?: boolean };
  readonly fields: readonly PdoField[];
}

const U8 = readDataType("UNSIGNED8");

export async function readLayout(
  device: RemoteDevice,
  direction: PdoDirection,
  pdo: number,
  signal?: AbortSignal,
): Promise<PdoLayout> {
  const fail = pdoFailure(direction, pdo, device.nodeId);
  const indexes = pdoIndexes(direction, pdo);
  const communication = { index: indexes.communication, subIndex: PDO_COB_ID };
  const index = indexes.mapping;

  const cobId = decodeCobId(await device.readUnsigned(communication, signal));
  if (!cobId.valid) throw fail("INVALID_CONFIG", `is switched off; clear bit 31 of ${addressText(communication)}`);
  const count = await device.readUnsigned({ index, subIndex: 0, type: U8 }, signal);
  if (count === 0) throw fail("INVALID_CONFIG", `maps no objects; set ${addressText({ index, subIndex: 0 })}`);
  if (count > MAX_MAPPED_OBJECTS) throw fail("UNSUPPORTED", "is a multiplexed PDO; read its frames with can in");

  const objects: MappedObject[] = [];
  for (let subIndex = 1; subIndex <= count; subIndex++) {
    objects.push(decodeMappingEntry(await device.readUnsigned({ index, subIndex }, signal)));
  }
  const bits = totalBits(objects);
  if (bits > MAX_PDO_BITS)
    throw fail("PROTOCOL_ERROR", `maps ${bits} bits, more than a PDO holds; type the mapping in`);

  const fields: PdoField[] = [];
  for (const object of objects.filter((mapped) => mapped.bits > 0)) {
    const field = await describe(device, object, signal);
    const taken = field.name !== undefined && fields.some((other) => other.name === field.name);
    fields.push(taken || field.name === "__proto__" ? { ...field, name: addressText(object) } : field);
  }
  return { cobId, fields };
}

/** An object that nothing describes is an unsigned integer, named by its address. */
async function describe(device: RemoteDevice, object: MappedObject, signal?: AbortSignal): Promise<PdoField> {
  const { bits } = object;
  const unsigned = readDataType(`UNSIGNED${Math.ceil(bits / 8) * 8}`);
  if (isGap(object)) return { type: unsigned, bits };
  const sensor = await describeSensorObject(device, object, signal);
  if (sensor && fitsBits(sensor.type, bits)) return { ...sensor, bits };
  const entry = device.entry(object.index, object.subIndex);
  const type = entry && dataTypeOf(entry.dataType);
  return { name: entry?.name ?? addressText(object), type: type && fitsBits(type, bits) ? type : unsigned, bits };
}
