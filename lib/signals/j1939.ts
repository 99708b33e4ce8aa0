/**
 * A J1939 id, from the top: priority (3 bits), data pages (2), PDU format (8), PDU specific (8), source address (8).
 * Below format 240 (PDU1) the specific byte is a destination address; from there on (PDU2) it is part of the group.
 */

const FIRST_PDU2_FORMAT = 240;
const GLOBAL_ADDRESS = 0xff;

export interface J1939Id {
  readonly pgn: number;
  readonly priority: number;
  readonly source: number;
  readonly destination: number;
}

function isPdu1(id: number): boolean {
  return ((id >> 16) & 0xff) < FIRST_PDU2_FORMAT;
}

export function pgnOf(id: number): number {
  return (id >> 8) & (isPdu1(id) ? 0x3ff00 : 0x3ffff);
}

export function j1939Id(id: number): J1939Id {
  const destination = isPdu1(id) ? (id >> 8) & 0xff : GLOBAL_ADDRESS;
  return { pgn: pgnOf(id), priority: id >> 26, source: id & 0xff, destination };
}

/** How well two ids of one parameter group agree: the source counts for more than the destination. */
export function likeness(a: number, b: number): number {
  return ((a ^ b) & 0xff ? 0 : 2) + ((a ^ b) & 0xff00 ? 0 : 1);
}
