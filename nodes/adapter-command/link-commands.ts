import type { CommandInfo } from "../../lib/bus/definition";

const result = { state: "the link's state afterwards" };

/** The commands that every adapter has, because they act on the connection. */
export const LINK_COMMANDS: readonly CommandInfo[] = [
  { name: "connect", summary: "Opens the link again after disconnect, and waits until it is up.", args: {}, result },
  { name: "disconnect", summary: "Closes the link and frees the port, until connect.", args: {}, result },
];
