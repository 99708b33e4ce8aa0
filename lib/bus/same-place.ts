import { lookup } from "node:dns/promises";
import { realpath } from "node:fs/promises";
import type { LinkSettings } from "./settings";

/**
 * Whether two links end at one adapter, under whatever names. TCP and UDP to one address and port do.
 * A network interface is never held, so it has no rival.
 */
export async function isSamePlace(a: LinkSettings, b: LinkSettings): Promise<boolean> {
  if (a.kind === "serial" && b.kind === "serial") return (await portOf(a.path)) === (await portOf(b.path));
  if (!("host" in a && "host" in b) || a.port !== b.port) return false;
  if (a.host.toLowerCase() === b.host.toLowerCase()) return true;
  const [ofA, ofB] = await Promise.all([addressesOf(a.host), addressesOf(b.host)]);
  return ofA.some((address) => ofB.includes(address));
}

async function portOf(path: string): Promise<string> {
  const windowsPort = /^(?:\\\\\.\\)?(COM\d+)$/i.exec(path)?.[1];
  return windowsPort?.toUpperCase() ?? realpath(path).catch(() => path);
}

async function addressesOf(host: string): Promise<string[]> {
  const found = await lookup(host, { all: true }).catch(() => []);
  return found.map(({ address }) => address);
}
