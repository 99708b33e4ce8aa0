/** What a message can ask of a local device. */
import { describeObject } from "../../lib/canopen/dictionary/address";
import type { ObjectValue } from "../../lib/canopen/dictionary/data-types";
import { type ObjectTarget, resolveObject } from "../../lib/canopen/dictionary/dictionary";
import type { LocalDevice } from "../../lib/canopen/local/device";
import type { DeviceError } from "../../lib/canopen/local/emergency";
import {
  firstSet,
  invalid,
  isBlank,
  isBytes,
  isRecord,
  mustBe,
  readBytes,
  readInteger,
  setOwn,
} from "../../lib/core/values";
import { sdoInfo } from "../device/objects";
import type { Message } from "../shared/context";

export const COMMANDS = ["set", "read", "raise", "clear", "power-cycle"] as const;

const MAX_ACTIVE_ERRORS = 64;
const MANUFACTURER_BYTES = 5;

/** `applyInput` is a profile's own use for a bare payload. */
export function setValues(local: LocalDevice, msg: Message, applyInput?: (input: unknown) => void): void {
  const { object, payload, topic } = msg;
  if (!isBlank(object)) return local.objects.set(targetOf(local, object), payload);
  if (isRecord(payload) && !isBytes(payload)) {
    return local.objects.setAll(Object.entries(payload).map(([name, value]) => [targetOf(local, name), value]));
  }
  if (applyInput) return applyInput(payload);
  if (isBlank(topic)) throw invalid("Name the object in msg.object or msg.topic, or send {name: value} as the payload");
  local.objects.set(targetOf(local, topic), payload);
}

/** The fields of the answer. */
export function readValues(local: LocalDevice, msg: Message): Message {
  const object = firstSet(msg.object, msg.topic);
  if (!Array.isArray(object)) {
    const target = targetOf(local, object);
    return { payload: valueOf(local, target), sdo: sdoInfo(local.nodeId, target) };
  }
  const payload: Record<string, ObjectValue> = {};
  for (const name of object as unknown[]) {
    const value = valueOf(local, targetOf(local, name));
    setOwn(payload, String(name), value);
  }
  return { payload };
}

export function raiseError({ emergency }: LocalDevice, payload: unknown): void {
  const error = readError(payload);
  const { codes } = emergency;
  if (codes.length >= MAX_ACTIVE_ERRORS && !codes.includes(error.code)) {
    throw invalid(`${codes.length} errors are active; clear some before raising another`);
  }
  emergency.raise(error);
}

export function clearError({ emergency }: LocalDevice, payload: unknown): void {
  emergency.clear(isBlank(payload) ? undefined : readError(payload).code);
}

function readError(payload: unknown): DeviceError {
  const fields: Message = isRecord(payload) ? payload : { code: payload };
  const code = readInteger(fields.code, "The error code", 1, 0xffff);
  const errorRegister = readInteger(firstSet(fields.errorRegister, 0), "The error register", 0, 0xff);
  const name = "The manufacturer's field";
  const manufacturer = isBlank(fields.manufacturer) ? [] : readBytes(fields.manufacturer, name);
  if (manufacturer.length > MANUFACTURER_BYTES)
    throw mustBe(name, `up to ${MANUFACTURER_BYTES} bytes`, fields.manufacturer);
  return { code, errorRegister, manufacturer };
}

function targetOf({ objects }: LocalDevice, object: unknown): ObjectTarget {
  return resolveObject([objects.dictionary], object);
}

function valueOf({ objects }: LocalDevice, target: ObjectTarget): ObjectValue {
  const value = objects.get(target.index, target.subIndex);
  if (value === undefined) throw invalid(`The local device has no object ${describeObject(target)}`);
  return value;
}
