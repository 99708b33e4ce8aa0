/** Whether the machine and the interface are as the settings need them. We change neither, and name the command that does. */
import type { CanSettings } from "../../bus/settings";
import { CanlinError, messageOf } from "../../core/errors";
import type { Binding, Controller, InterfaceStatus, System } from "./system";

/** As in package.json. Without them, npm gives some releases of Node.js a version that was never tested here. */
const VERSIONS = "4.0.7 || ^4.3.1";

export const LINUX_ONLY = "SocketCAN exists only on Linux; choose another kind of adapter";
export const NO_INTERFACES =
  "This machine has no CAN interface. Plug the adapter in or enable its overlay; " +
  "the kernel needs CAN support, and a container the host's network";

export function loadBinding(system: System): Binding {
  if (system.platform !== "linux") throw new CanlinError("UNSUPPORTED", LINUX_ONLY);
  try {
    return system.loadBinding();
  } catch (error) {
    throw new CanlinError(
      "UNSUPPORTED",
      `The socketcan module did not load (${messageOf(error).split("\n")[0]}). Install a compiler ` +
        '("sudo apt install build-essential python3"), ' +
        `run "npm install socketcan@'${VERSIONS}' && npm rebuild socketcan" ` +
        "in the Node-RED user folder, and restart Node-RED",
    );
  }
}

export function canInterfaces(system: System): InterfaceStatus[] {
  const names = system.interfaceNames().sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  return names.map((name) => system.status(name)).filter((status): status is InterfaceStatus => status?.isCan === true);
}

/** Throws unless it is a CAN interface that is up. */
export function usableStatus(system: System, name: string, can: CanSettings): InterfaceStatus {
  const status = system.status(name);
  if (!status?.isCan) {
    const others = canInterfaces(system).map((other) => other.name);
    const problem = status ? `${name} is not a CAN interface` : `There is no interface ${name}`;
    const remedy = others.length > 0 ? `This machine has ${others.join(", ")}` : NO_INTERFACES;
    throw new CanlinError(status ? "INVALID_CONFIG" : "NOT_CONNECTED", `${problem}. ${remedy}`);
  }
  // vcan and slcand's interfaces have no hardware of their own, and take no bit rate from ip.
  const virtual = status.driver === undefined;
  if (!status.up) throw new CanlinError("NOT_CONNECTED", `${name} is down; run "${upCommand(name, can, virtual)}"`);
  if (can.dataBitrate !== undefined && !status.fd) {
    throw new CanlinError(
      "UNSUPPORTED",
      `${name} is set up for classic CAN; leave the data bit rate blank, or run ${changeCommand(name, can, virtual)}`,
    );
  }
  return status;
}

/** Not sending is not enough: a controller acknowledges and flags errors unless it is itself in that mode. */
export function checkListenOnly(name: string, can: CanSettings, controller: Controller | undefined): void {
  if (!can.listenOnly || controller?.virtual || controller?.listenOnly) return;
  throw new CanlinError(
    "UNSUPPORTED",
    controller
      ? `${name} is not in listen-only mode, so it acknowledges frames; turn listen-only off, ` +
          `or run ${changeCommand(name, can, false)}`
      : `Whether ${name} is listen-only cannot be read without the ip command; install iproute2, or turn listen-only off`,
  );
}

/** Where the interface differs from the settings in a way that the link can live with. */
export function differences(name: string, can: CanSettings, actual: CanSettings, controller?: Controller): string[] {
  const rates = ({ bitrate, dataBitrate }: CanSettings): string => [bitrate, dataBitrate].filter(Boolean).join(" and ");
  const otherRate =
    `${name} runs at ${rates(actual)} bit/s, not at the ${rates(can)} of the adapter's settings. ` +
    `Enter its rate there, or run ${changeCommand(name, can, false)}`;
  return [
    ...(rates(actual) === rates(can) ? [] : [otherRate]),
    ...(controller?.listenOnly && !can.listenOnly ? [cannotSend(name, can)] : []),
  ];
}

export function cannotSend(name: string, can: CanSettings): string {
  return `${name} is in listen-only mode and sends nothing; to send, run ${changeCommand(name, can, false, "off")}`;
}

export function restartCommand(name: string): string {
  return `"sudo ip link set ${name} down && sudo ip link set ${name} up"`;
}

function changeCommand(name: string, can: CanSettings, virtual: boolean, listenOnly?: "off"): string {
  return `"sudo ip link set ${name} down && ${upCommand(name, can, virtual, listenOnly)}"`;
}

function upCommand(
  name: string,
  can: CanSettings,
  virtual: boolean,
  listenOnly: string | false = can.listenOnly && "on",
): string {
  const { bitrate, dataBitrate } = can;
  const settings = virtual
    ? [dataBitrate && "mtu 72"]
    : [
        `type can bitrate ${bitrate}`,
        dataBitrate && `dbitrate ${dataBitrate} fd on`,
        listenOnly && `listen-only ${listenOnly}`,
      ];
  // The mtu must come before "up", and whatever follows "type" belongs to the type.
  const words = virtual ? [...settings, "up"] : ["up", ...settings];
  return [`sudo ip link set ${name}`, ...words].filter(Boolean).join(" ");
}
