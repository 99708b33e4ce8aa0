import { randomBytes } from "node:crypto";

const ENDINGS = Array.from({ length: 256 }, (_, value) => value.toString(16).padStart(2, "0"));

let stem = "";
let next = 0;

/** A `_msgid` of 16 hex digits, like Node-RED's own. Making those takes a seventh of a received frame's time. */
export function messageId(): string {
  if (next === 0) stem = randomBytes(7).toString("hex");
  const id = stem + ENDINGS[next]!;
  next = (next + 1) % ENDINGS.length;
  return id;
}
