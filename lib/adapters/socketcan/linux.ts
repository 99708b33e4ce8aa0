/** The real machine. Everything here only reads. */
import { execFile } from "node:child_process";
import { readFileSync, readdirSync, readlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import type { BusState } from "../../bus/driver";
import { isRecord } from "../../core/values";
import type { Binding, Controller, InterfaceStatus, System } from "./system";

const ARPHRD_CAN = 280;
const IFF_UP = 0x1;
const CANFD_MTU = 72;
const IP_LIMIT_MS = 3000;

const STATES = new Map<unknown, BusState>([
  ["ERROR-ACTIVE", "active"],
  ["ERROR-WARNING", "warning"],
  ["ERROR-PASSIVE", "passive"],
  ["BUS-OFF", "off"],
]);

/** `root` is the folder that holds `sys` and `proc`. Their files are in memory, so reading them does not block. */
export function linux(root = "/"): System {
  const interfaces = join(root, "sys", "class", "net");
  return {
    platform: process.platform,
    loadBinding,
    interfaceNames: () => attempt(() => readdirSync(interfaces)) ?? [],
    status: (name) => attempt(() => readStatus(join(interfaces, name))),
    controller: async (name) => parseController(await askIp(name).catch(() => "")),
    threads: () => attempt(() => readdirSync(join(root, "proc", "self", "task"))) ?? [],
  };
}

function loadBinding(): Binding {
  const load = createRequire(__filename);
  return { ...(load("socketcan") as Binding), version: (load("socketcan/package.json") as Binding).version };
}

function readStatus(folder: string): InterfaceStatus {
  const text = (file: string): string => readFileSync(join(folder, file), "utf8").trim();
  const driver = attempt(() => basename(readlinkSync(join(folder, "device", "driver"))));
  return {
    name: basename(folder),
    index: Number(text("ifindex")),
    isCan: Number(text("type")) === ARPHRD_CAN,
    up: (Number(text("flags")) & IFF_UP) !== 0,
    fd: Number(text("mtu")) >= CANFD_MTU,
    // Not the file `carrier`, which waits for a lock of the kernel's.
    carrier: !text("operstate").endsWith("down"),
    carrierChanges: Number(text("carrier_changes")),
    receivedFrames: Number(text("statistics/rx_packets")),
    ...(driver && { driver }),
  };
}

function askIp(name: string): Promise<string> {
  // A service's path often lacks the folders where some systems keep ip.
  const env = { PATH: [process.env.PATH, "/usr/sbin", "/sbin"].filter(Boolean).join(":") };
  return new Promise((resolve) => {
    const args = ["-details", "-json", "link", "show", "dev", name];
    execFile("ip", args, { env, timeout: IP_LIMIT_MS }, (error, output) => resolve(error ? "" : output));
  });
}

/** Reads the output of `ip -details -json link show dev NAME`. */
export function parseController(json: string): Controller | undefined {
  const link = attempt(() => (JSON.parse(json) as unknown[])[0]);
  if (!isRecord(link)) return undefined;
  const { info_kind: kind, info_data: data } = recordOf(link.linkinfo);
  const can = recordOf(data);
  // A controller with a fixed list of rates has no bit timing. slcand leaves the rate at 0, or at 2^32 - 1.
  const rate = (timing: string): number | undefined => {
    const value = recordOf(can[timing]).bitrate ?? can[`${timing}_bitrate`];
    return typeof value === "number" && value > 0 && value < 2 ** 31 ? value : undefined;
  };
  return {
    virtual: kind === "vcan" || kind === "vxcan",
    countsOwnFrames: kind === "vcan",
    listenOnly: Array.isArray(can.ctrlmode) && can.ctrlmode.includes("LISTEN-ONLY"),
    bitrate: rate("bittiming"),
    dataBitrate: rate("data_bittiming"),
    state: STATES.get(can.state),
  };
}

function recordOf(value: unknown): Readonly<Record<string, unknown>> {
  return isRecord(value) ? value : {};
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
