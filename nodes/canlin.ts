/** The entry that Node-RED loads. The order of the imports is the order of the palette. */
import type { NodeAPI } from "node-red";
import { canIn } from "./can-in/node";
import { canOut } from "./can-out/node";
import { adapterCommand } from "./adapter-command/node";
import { adapterStatus } from "./adapter-status/node";
import { adapter } from "./adapter/node";

// prettier-ignore
const TYPES = [
  canIn,
  canOut,
  adapterCommand,
  adapterStatus,
  adapter,
];

export = function canlin(RED: NodeAPI): void {
  for (const type of TYPES) type.register(RED);
};
