import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";

/**
 * How many datagrams the system has dropped because the socket's buffer was full. Only Linux tells: each socket has a
 * line `sl local_address:port remote_address:port ... drops`, with the port in hex.
 */
export function systemDrops({ family, port }: AddressInfo): number {
  if (process.platform !== "linux") return 0;
  const table = readTable(family === "IPv6" ? "/proc/net/udp6" : "/proc/net/udp");
  const rows = table.split("\n").map((line) => line.trim().split(/\s+/));
  const own = rows.find(([, local = ""]) => parseInt(local.split(":")[1] ?? "", 16) === port);
  return Number(own?.at(-1)) || 0;
}

/** At once, since no disk is involved: in the thread pool, the probe of a sound link could wait behind a slow one. */
function readTable(path: string): string {
  try {
    return readFileSync(path, "latin1");
  } catch {
    return "";
  }
}
