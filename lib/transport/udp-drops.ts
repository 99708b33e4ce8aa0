import { readFile } from "node:fs/promises";
import type { AddressInfo } from "node:net";

/**
 * How many datagrams the system has dropped because the socket's buffer was full. Only Linux tells: each socket has a
 * line `sl local_address:port remote_address:port ... drops`, with the port in hex.
 */
export async function systemDrops({ family, port }: AddressInfo): Promise<number> {
  if (process.platform !== "linux") return 0;
  const table = await readFile(family === "IPv6" ? "/proc/net/udp6" : "/proc/net/udp", "latin1").catch(() => "");
  const rows = table.split("\n").map((line) => line.trim().split(/\s+/));
  const own = rows.find(([, local = ""]) => parseInt(local.split(":")[1] ?? "", 16) === port);
  return Number(own?.at(-1)) || 0;
}
