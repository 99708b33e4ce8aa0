/** Frames as the adapter reads and writes them. This shares no code with the driver's codec, so each checks the other. */
import { type CanFrame, FD_LENGTHS, MAX_EXTENDED_ID, MAX_STANDARD_ID, canFrame, idText } from "../../core/frame";
import { hex, hexBytes } from "../../core/text";

const FRAME_LINE = /^(?:([trdb])([0-9A-Fa-f]{3})|([TRDB])([0-9A-Fa-f]{8}))([0-9A-Fa-f])([0-9A-Fa-f]*)$/;

export function isFrameLine(line: string): boolean {
  return /^[trdb]/i.test(line);
}

export function parseFrameLine(line: string): CanFrame | undefined {
  const match = FRAME_LINE.exec(line);
  if (!match) return undefined;
  const extended = match[3] !== undefined;
  const letter = line.charAt(0).toLowerCase();
  const id = parseInt(match[2] ?? match[4]!, 16);
  const length = FD_LENGTHS[parseInt(match[5]!, 16)]!;
  const digits = match[6]!;
  const remote = letter === "r";
  const fd = letter === "d" || letter === "b";
  if (id > (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID) || (length > 8 && !fd)) return undefined;
  if (digits.length !== (remote ? 0 : 2 * length)) return undefined;
  return canFrame({ id, extended, remote, fd, brs: letter === "b", length, data: Buffer.from(digits, "hex") });
}

export function frameLine(frame: CanFrame): string {
  const letter = frame.remote ? "r" : frame.brs ? "b" : frame.fd ? "d" : "t";
  const dlc = hex(FD_LENGTHS.indexOf(frame.length), 1);
  return `${frame.extended ? letter.toUpperCase() : letter}${idText(frame)}${dlc}${hexBytes(frame.data)}`;
}
