/** CAN frames as they enter nodes. The editor validates with these readers too. */
import { type CanFrame, MAX_EXTENDED_ID, MAX_STANDARD_ID, NO_DATA, canFrame } from "../../lib/core/frame";
import { CanlinError } from "../../lib/core/errors";
import { parseFrameText } from "../../lib/core/frame-text";
import { show } from "../../lib/core/text";
import {
  firstSet,
  invalid,
  isBlank,
  isBytes,
  isListOf,
  isRecord,
  mustBe,
  readBoolean,
  readBytes,
  readFlag,
  readInteger,
} from "../../lib/core/values";

export interface CanId {
  readonly id: number;
  readonly extended: boolean;
}

const FRAME_KEYS = ["canid", "id", "ext", "rtr", "canfd", "brs", "err", "dlc", "data", "rawData", "timestamp"];

/** A number, or its decimal or `0x` text. It is extended above 0x7FF, or when written with eight hex digits. */
export function readCanId(value: unknown, name: string): CanId {
  if (typeof value === "string" && /^\s*\d*[a-f][0-9a-f]*\s*$/i.test(value)) {
    throw invalid(`${name} ${show(value)} needs 0x before it to be read as hex`);
  }
  const id = readInteger(value, name, 0, MAX_EXTENDED_ID);
  return { id, extended: id > MAX_STANDARD_ID || (typeof value === "string" && /^\s*0x[0-9a-f]{8}\s*$/i.test(value)) };
}

/** The frame or frames in a message. `nodeId` is an id set in the node, which wins over any in the message. */
export function readFrames(msg: Record<string, unknown>, nodeId?: CanId): CanFrame[] {
  const { payload } = msg;
  if (!isListOf(payload, isWholeFrame)) return [readFrame(payload, msg.canid, nodeId)];
  return Array.from(payload, (item: unknown, index) => {
    try {
      return readFrame(item, msg.canid, nodeId);
    } catch (error) {
      if (!(error instanceof CanlinError)) throw error;
      throw invalid(`msg.payload[${index}]: ${error.message}. None of the frames was sent`);
    }
  });
}

export function isWholeFrame(item: unknown): boolean {
  return typeof item === "string" ? item.includes("#") : typeof item === "object" && item !== null;
}

/** One frame as an object, as can-utils text, or as bare bytes for `fallbackId`. */
export function readFrame(value: unknown, fallbackId?: unknown, nodeId?: CanId): CanFrame {
  if (typeof value === "string" && value.includes("#")) {
    const frame = parseFrameText(value);
    return nodeId ? { ...frame, ...nodeId } : frame;
  }
  if (isBytes(value) || (typeof value === "string" && !isBlank(value))) {
    return readFrameObject({ data: value }, fallbackId, nodeId);
  }
  if (isRecord(value)) return readFrameObject(value, fallbackId, nodeId);
  throw mustBe("The payload", "a frame like {canid, data}, text like 123#DEADBEEF, or bytes", value);
}

function readFrameObject(fields: Record<string, unknown>, fallbackId: unknown, nodeId?: CanId): CanFrame {
  if (readFlag(fields.err, "err")) throw invalid("An error frame is a report from an adapter, and cannot be sent");
  const ownId = firstSet(fields.canid, fields.id);
  const givenId = firstSet(ownId, fallbackId);
  if (!nodeId && givenId === undefined) {
    throw invalid("The frame has no id; give it as payload.canid or msg.canid, or set it in the node");
  }
  const { id, extended } = nodeId ?? readCanId(givenId, "The CAN id");
  // `ext` belongs to the id beside it, so it goes when the node replaces that id.
  const ext = nodeId && ownId !== undefined ? undefined : fields.ext;

  const remote = readFlag(fields.rtr, "rtr");
  const bytes = fields.data ?? fields.rawData;
  const data = bytes === undefined ? NO_DATA : readBytes(bytes, "data");
  const dlc =
    isBlank(fields.dlc) || (bytes !== undefined && !remote) ? data.length : readInteger(fields.dlc, "dlc", 0, 64);
  if (bytes === undefined && !remote) refuseMissingData(fields, dlc);
  return canFrame({
    id,
    extended: isBlank(ext) ? extended : readBoolean(ext, "ext"),
    remote,
    fd: readFlag(fields.canfd, "canfd"),
    brs: readFlag(fields.brs, "brs"),
    length: dlc,
    data: remote ? NO_DATA : data,
  });
}

/** A frame may be empty, but not because its data was forgotten or misspelt. */
function refuseMissingData(fields: Record<string, unknown>, dlc: number): void {
  const stranger = Object.keys(fields).find((key) => !FRAME_KEYS.includes(key));
  if (stranger !== undefined) throw invalid(`The frame has ${show(stranger)} but no data; put its bytes in data`);
  if (dlc > 0) throw invalid(`The frame has a dlc of ${dlc} but no data; put its bytes in data`);
  if (isBlank(firstSet(fields.canid, fields.id)))
    throw invalid("The frame has no data; for an empty one, give data: []");
}
