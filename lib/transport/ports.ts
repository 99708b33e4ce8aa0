/** Finds the machine's serial ports. It opens none, and a source that fails only makes the list shorter. */
import { access, readFile, readdir, realpath } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { type Clock, atMost, systemClock } from "../core/clock";
import { messageOf } from "../core/errors";
import { type SerialPortLoader, loadSerialPort } from "./serial";

/** Something that an adapter's `path` can name. */
export interface PathChoice {
  readonly path: string;
  /** What it is, such as maker and product. May be blank. */
  readonly label: string;
  /** What else tells it from its like. May be blank. */
  readonly detail: string;
}

export interface PathList {
  readonly choices: readonly PathChoice[];
  /** Why the list is empty or may be incomplete. */
  readonly note?: string;
}

export interface PortSources {
  readonly load?: SerialPortLoader;
  /** The folder that holds `dev` and `sys`. */
  readonly root?: string;
  readonly clock?: Clock;
}

interface Port {
  readonly path: string;
  readonly manufacturer?: string;
  readonly product?: string;
  readonly friendlyName?: string;
  readonly serialNumber?: string;
}

interface Listing {
  readonly ports: readonly Port[];
  readonly problem?: string;
}

const LIST_LIMIT_MS = 4000;
const NONE_FOUND = "No serial port was found. Plug the adapter in; a container must be given the device.";

/** Ports with a name that survives a replug come first, under that name. */
export async function listSerialPorts(sources: PortSources = {}): Promise<PathList> {
  const { load, root = "/", clock = systemClock } = sources;
  const [listed, known, stable] = await Promise.all([askModule(load, clock), askKernel(root), stableNames(root)]);
  const ports = new Map<string, Port>();
  for (const port of [...Array.from(stable.keys(), (path) => ({ path })), ...listed.ports, ...known.ports]) {
    if (!known.absent.has(port.path)) ports.set(port.path, { ...ports.get(port.path), ...port });
  }
  const rank = ({ path, manufacturer }: Port): number => (stable.has(path) ? 0 : manufacturer ? 1 : 2);
  const choices = [...ports.values()]
    .sort((a, b) => rank(a) - rank(b) || a.path.localeCompare(b.path, "en", { numeric: true }))
    .map((port) => choiceOf(port, stable.get(port.path)));
  return { choices, note: listed.problem ?? (choices.length === 0 ? NONE_FOUND : undefined) };
}

function choiceOf(port: Port, stablePath: string | undefined): PathChoice {
  const { path, manufacturer = "", product = port.friendlyName ?? "", serialNumber } = port;
  return {
    path: stablePath ?? path,
    label: product.startsWith(manufacturer) ? product : `${manufacturer} ${product}`.trim(),
    detail: [stablePath && `now ${path}`, serialNumber && `serial number ${serialNumber}`].filter(Boolean).join(", "),
  };
}

/** On Linux, serialport runs udevadm, which containers and small systems lack. */
async function askModule(load: SerialPortLoader | undefined, clock: Clock): Promise<Listing> {
  const incomplete = (reason: string): Listing => ({
    ports: [],
    problem: `The list may be incomplete, since ${reason}. A port that is missing can be typed in.`,
  });
  let result = incomplete("the system did not answer in time");
  const ask = async (): Promise<Listing> => {
    const SerialPort = await loadSerialPort(load);
    return SerialPort.list().then(
      (ports) => ({ ports: ports.filter(({ path }) => path) }),
      (error) => incomplete(/udevadm/.test(messageOf(error)) ? "this system has no working udev" : messageOf(error)),
    );
  };
  const asked = ask().catch((error) => ({ ports: [], problem: `No serial port can be opened: ${messageOf(error)}.` }));
  await atMost(
    clock,
    LIST_LIMIT_MS,
    asked.then((answer) => (result = answer)),
  );
  return result;
}

/** Linux's own list, which also has the product's name. `absent` are the names that it reserves for no hardware. */
async function askKernel(root: string): Promise<{ ports: Port[]; absent: Set<string> }> {
  const [ports, absent] = [new Array<Port>(), new Set<string>()];
  const terminals = join(root, "sys", "class", "tty");
  const inspect = async (name: string): Promise<void> => {
    const path = join(root, "dev", name);
    const device = await realpath(join(terminals, name, "device"));
    await access(path);
    if ((await attribute(join(terminals, name), "type")) === "0") absent.add(path);
    else ports.push({ path, ...(await usbNames(device)) });
  };
  await Promise.allSettled((await namesIn(terminals)).map(inspect));
  return { ports, absent };
}

/** The USB device is one folder above a CDC port, and two above a converter's. Higher up are the hubs. */
async function usbNames(device: string): Promise<Omit<Port, "path">> {
  for (const folder of [dirname(device), dirname(dirname(device))]) {
    if ((await attribute(folder, "idVendor")) === undefined) continue;
    const files = Object.entries({ manufacturer: "manufacturer", product: "product", serialNumber: "serial" });
    const names = await Promise.all(files.map(async ([key, file]) => [key, await attribute(folder, file)] as const));
    return Object.fromEntries(names.filter(([, text]) => text));
  }
  return {};
}

/** The links in /dev/serial/by-id, by the port that each stands for now. */
async function stableNames(root: string): Promise<Map<string, string>> {
  const folder = join(root, "dev", "serial", "by-id");
  const links = new Map<string, string>();
  for (const name of await namesIn(folder)) {
    const target = await realpath(join(folder, name)).catch(() => undefined);
    if (target) links.set(join(root, "dev", basename(target)), join(folder, name));
  }
  return links;
}

function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => []);
}

function attribute(folder: string, name: string): Promise<string | undefined> {
  return readFile(join(folder, name), "utf8").then(
    (text) => text.trim(),
    () => undefined,
  );
}
