import type { AdapterDefinition } from "../../bus/definition";
import { messageOf } from "../../core/errors";
import { invalid } from "../../core/values";
import type { PathList } from "../../transport/ports";
import { LINUX_ONLY, NO_INTERFACES, canInterfaces, loadBinding } from "./checks";
import { SocketCanDriver } from "./driver";
import { linux } from "./linux";
import type { System } from "./system";

export function socketCan(system: System = linux()): AdapterDefinition<SocketCanDriver> {
  return {
    label: "SocketCAN",
    transports: [],
    networkInterface: true,
    defaults: { bitrate: 500_000 },
    can: { channels: 1, fd: true, listenOnly: true },
    options: {},
    commands: [],
    check({ can }) {
      if (can.length === 0) throw invalid("A SocketCAN interface is one CAN channel; set the channels to 1");
    },
    createDriver: (context) => new SocketCanDriver(context, system),
  };
}

/** The machine's CAN interfaces, for the dialog. It opens none. */
export async function listCanInterfaces(system: System = linux()): Promise<PathList> {
  if (system.platform !== "linux") return { choices: [], note: `${LINUX_ONLY}.` };
  const choices = await Promise.all(
    canInterfaces(system).map(async ({ name, up, fd, driver = "" }) => {
      const { virtual, bitrate, listenOnly } = (await system.controller(name)) ?? {};
      const facts = [up ? "up" : "down", bitrate && `${bitrate} bit/s`, fd && "CAN FD", listenOnly && "listen-only"];
      return { path: name, label: virtual ? "virtual" : driver, detail: facts.filter(Boolean).join(", ") };
    }),
  );
  try {
    loadBinding(system);
    return { choices, note: choices.length === 0 ? `${NO_INTERFACES}.` : undefined };
  } catch (error) {
    return { choices, note: `${messageOf(error)}.` };
  }
}
