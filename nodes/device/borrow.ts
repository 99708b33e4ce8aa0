/** A CAN channel for the length of one request from a dialog. */
import { isDeepStrictEqual } from "node:util";
import type { NodeAPI } from "node-red";
import type { CanChannel } from "../../lib/bus/can-channel";
import type { Connection } from "../../lib/bus/connection";
import { isSamePlace } from "../../lib/bus/same-place";
import { atMost } from "../../lib/core/clock";
import { CanlinError } from "../../lib/core/errors";
import { Turns } from "../../lib/core/turns";
import { createConnection } from "../../lib/connect";
import { dialogSettings } from "../adapter/dialog-settings";
import { adapter } from "../adapter/node";
import type { SharedConnection } from "../adapter/shared-connection";
import type { Config } from "../shared/context";

/** For a name to be looked up, and for a link that is just closing to open again. */
const WAIT_MS = 2000;

export type Job<T> = (channel: CanChannel, connection: Connection) => Promise<T>;

/** Two brief links at once would find each other's port busy. */
const briefLinks = new Turns("requests from dialogs", 4);

/** Uses the deployed adapter if it has these settings or holds their port. Else it opens a link, and frees it again. */
export async function borrowChannel<T>(RED: NodeAPI, settings: Config, index: number, job: Job<T>): Promise<T> {
  const wanted = createConnection(dialogSettings(RED, settings));
  try {
    const channel = wanted.channel(index);
    if (channel.settings.listenOnly) {
      const remedy = "turn that off in the adapter's settings";
      throw new CanlinError("UNSUPPORTED", `${wanted.name} is listen-only, so it cannot ask a device; ${remedy}`);
    }
    const deployed = await deployedFor(RED, wanted, settings.id);
    const usable =
      deployed.find(({ connection }) => connection.state === "connected") ??
      deployed.find(({ connection }) => isAlike(connection, wanted));
    if (usable) return await useDeployed(usable, wanted, index, job);
    return await briefLinks.run(() => useBriefly(wanted, deployed, () => job(channel, wanted)));
  } finally {
    await wanted.dispose();
  }
}

function isAlike(a: Connection, b: Connection): boolean {
  return a.definition === b.definition && isDeepStrictEqual(a.settings, b.settings);
}

/** The dialog's own adapter if it is deployed as it stands, and any that has the same port. */
async function deployedFor(RED: NodeAPI, wanted: Connection, ownId: unknown): Promise<SharedConnection[]> {
  const found: SharedConnection[] = [];
  const comparisons: Promise<unknown>[] = [];
  RED.nodes.eachNode(({ id }) => {
    const shared = adapter.find(RED, id);
    if (!shared) return;
    if (id === ownId && isAlike(shared.connection, wanted)) return void found.unshift(shared);
    const comparison = isSamePlace(shared.connection.settings.link, wanted.settings.link);
    comparisons.push(comparison.then((same) => same && found.push(shared)));
  });
  await atMost(wanted.clock, WAIT_MS, Promise.all(comparisons));
  return [...found];
}

async function useDeployed<T>(shared: SharedConnection, wanted: Connection, index: number, job: Job<T>): Promise<T> {
  const { connection } = shared;
  const sameBus = isDeepStrictEqual(connection.settings.can[index], wanted.settings.can[index]);
  if (connection.definition !== wanted.definition || !sameBus) {
    throw new CanlinError(
      "NOT_CONNECTED",
      `${connection.name} is running with other settings than these; deploy first`,
    );
  }
  const release = shared.acquire();
  try {
    if (connection.state === "closed") await reopened(connection);
    await connection.ready();
    return await job(connection.channel(index), connection);
  } finally {
    release();
  }
}

/** One that a flow has disconnected stays closed. */
async function reopened(connection: Connection): Promise<void> {
  let stop = (): void => undefined;
  await atMost(connection.clock, WAIT_MS, new Promise((resolve) => (stop = connection.stateChanged.on(resolve))));
  stop();
  if (connection.state !== "closed") return;
  const remedy = 'a flow has disconnected it; give it the adapter command "connect"';
  throw new CanlinError("NOT_CONNECTED", `${connection.name} is not connected: ${remedy}`);
}

async function useBriefly<T>(
  wanted: Connection,
  rivals: readonly SharedConnection[],
  job: () => Promise<T>,
): Promise<T> {
  const idle = rivals.map(({ connection }) => connection).filter(({ state }) => state !== "connected");
  let giveBack = (): void => undefined;
  const ended = new Promise<void>((resolve) => (giveBack = resolve));
  try {
    await Promise.all(idle.map((connection) => connection.lendPort(ended)));
    wanted.open();
    await wanted.ready();
    return await job();
  } finally {
    await wanted.close().finally(giveBack);
  }
}
