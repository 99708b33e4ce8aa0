/** What the nodes that deal in single objects have in common. */
import { type ObjectAddress, addressText } from "../../lib/canopen/dictionary/address";
import { type ObjectValue, readDataType } from "../../lib/canopen/dictionary/data-types";
import type { ObjectTarget } from "../../lib/canopen/dictionary/dictionary";
import type { RemoteDevice } from "../../lib/canopen/remote-device";
import { firstSet, invalid, isBlank } from "../../lib/core/values";
import type { Message, NodeContext } from "../shared/context";
import { device, useDevice } from "./node";

export interface SdoInfo extends ObjectAddress {
  readonly nodeId: number;
  readonly object: string;
  readonly name?: string;
  readonly dataType?: string;
}

/** `msg.sdo` */
export function sdoInfo(nodeId: number, target: ObjectTarget): SdoInfo {
  const { index, subIndex, name, type } = target;
  const known = { ...(name !== undefined && { name }), ...(type && { dataType: type.name }) };
  return { nodeId, object: addressText(target), index, subIndex, ...known };
}

export function valueText(value: ObjectValue): string {
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  return typeof value === "number" && !Number.isInteger(value) ? String(Number(value.toPrecision(7))) : String(value);
}

export interface ObjectAccess {
  readonly remote: RemoteDevice;
  /** Aborted when the node closes, so that the requests it has queued are never sent. */
  readonly signal: AbortSignal;
  readonly targetOf: (msg: Message) => ObjectTarget;
}

/** For a node with `device`, `object` and `dataType`. */
export function useObjectAccess(context: NodeContext): ObjectAccess {
  const { object, dataType } = context.config;
  if (!isBlank(dataType)) readDataType(dataType);
  if (!isBlank(object)) device.get(context).remote.resolve(object);
  const remote = useDevice(context);
  const closing = new AbortController();
  context.onClose(() => closing.abort());
  return {
    remote,
    signal: closing.signal,
    targetOf(msg) {
      const wanted = firstSet(object, msg.object);
      if (wanted === undefined) throw invalid('No object is given; set one in the node, or msg.object to "1018:01"');
      return remote.resolve(wanted, firstSet(dataType, msg.dataType));
    },
  };
}
