/** Finding out who is there. All devices answer on one id, so equal answers merge and unequal ones may get lost. */
import { CanlinError } from "../../core/errors";
import { NO_NODE_ID } from "../cob-id";
import type { LssExchange } from "./exchange";
import * as lss from "./protocol";
import { type Identity, MAX_IDENTITY_VALUE, lssRequest } from "./protocol";
import { type Range, identify, inquireNodeIds, request, selectiveFrames, switchGlobal, thenWaiting } from "./services";

/** Bounds the time that `find` takes on a network of many different products. */
const MAX_PROBES = 2000;

/** `nodeId` is null if it has none, or does not tell. */
export type FoundDevice = Identity & { readonly nodeId: number | null };

export function nodeIdOrNull(nodeId: number | undefined): number | null {
  return nodeId === undefined || nodeId === NO_NODE_ID ? null : nodeId;
}

/** The ranges that the values leave free. */
function gapsAround(values: readonly number[]): Range[] {
  const edges = [-1, ...[...values].sort((a, b) => a - b)];
  return edges
    .map((edge, i): Range => [edge + 1, (edges[i + 1] ?? MAX_IDENTITY_VALUE + 1) - 1])
    .filter(([low, high]) => low <= high);
}

function severalDevices(): CanlinError {
  return new CanlinError(
    "LSS_ERROR",
    "More than one device answers to LSS, so nothing was changed; connect only one, or name one by the " +
      "vendorId, productCode, revision and serialNumber that the command find gives",
    { reason: "several-devices" },
  );
}

/** The one device in the configuration state. Fails if there are more. */
export async function inquireOnlyDevice(exchange: LssExchange): Promise<FoundDevice> {
  const parts: number[] = [];
  for (const [i, part] of lss.IDENTITY_PARTS.entries()) {
    parts.push(...(await request(exchange, `tell its ${part}`, lss.INQUIRE_IDENTITY + i)));
    if (parts.length > i + 1) throw severalDevices();
  }
  const nodeIds = await inquireNodeIds(exchange);
  if (nodeIds.length > 1) throw severalDevices();

  // A twin's serial number may have been lost in the collision. Its answer to a range cannot be.
  const identity = lss.identityOf(parts);
  for (const gap of gapsAround([identity.serialNumber])) {
    if (await identify(exchange, identity, [0, MAX_IDENTITY_VALUE], gap)) throw severalDevices();
  }
  return { ...identity, nodeId: nodeIdOrNull(nodeIds[0]) };
}

/** The identity of one device without a node-id, the lowest, bit by bit. */
export function fastscan(exchange: LssExchange): Promise<Identity> {
  const answers = async (value: number, bit: number, part: number, next: number): Promise<boolean> =>
    (await exchange.poll(lssRequest(lss.FASTSCAN, value, bit, part, next), lss.IDENTIFIED)).length > 0;

  return thenWaiting(exchange, async () => {
    await switchGlobal(exchange, lss.WAITING);
    if (!(await answers(0, lss.FASTSCAN_RESTART, 0, 0))) {
      throw new CanlinError(
        "LSS_ERROR",
        "Fastscan found nothing: only devices without a node-id answer it. Reach one that has a node-id by " +
          "selective switching, with its vendorId, productCode, revision and serialNumber; the command find lists them",
        { reason: "nothing-found" },
      );
    }
    const parts: number[] = [];
    for (let part = 0; part < 4; part++) {
      let value = 0;
      for (let bit = 31; bit >= 0; bit--) if (!(await answers(value, bit, part, part))) value += 2 ** bit;
      if (!(await answers(value, 0, part, (part + 1) % 4))) {
        throw new CanlinError("TIMEOUT", "The device stopped answering during the fastscan; try a longer time-out");
      }
      parts.push(value);
    }
    return lss.identityOf(parts);
  });
}

/** Asks all devices for each part of their identity, and tries by selective switching which parts belong together. */
export function findDevices(exchange: LssExchange): Promise<FoundDevice[]> {
  return thenWaiting(exchange, async () => {
    await switchGlobal(exchange, lss.CONFIGURATION);
    const heard: number[][] = [];
    for (let specifier = lss.INQUIRE_IDENTITY; specifier < lss.INQUIRE_NODE_ID; specifier++) {
      heard.push([...new Set(await exchange.poll(lssRequest(specifier), specifier))].sort((a, b) => a - b));
    }
    const [vendors = [], products = [], revisions = [], serialNumbers = []] = heard;
    const search = new Search(exchange);
    for (const vendorId of vendors) {
      for (const productCode of products) {
        for (const revision of revisions) await search.model({ vendorId, productCode, revision }, serialNumbers);
      }
    }
    return search.found;
  });
}

type Model = Omit<Identity, "serialNumber">;

class Search {
  readonly found: FoundDevice[] = [];
  private probes = 0;

  constructor(private readonly exchange: LssExchange) {}

  /** Identify is optional in a device, so it only adds those whose serial number was not heard. */
  async model(model: Model, serialNumbers: readonly number[]): Promise<void> {
    for (const serialNumber of serialNumbers) await this.select({ ...model, serialNumber });
    if (serialNumbers.length > 0) await switchGlobal(this.exchange, lss.WAITING);
    for (const gap of gapsAround(serialNumbers)) await this.bisect(model, gap);
  }

  private async bisect(model: Model, [low, high]: Range): Promise<void> {
    if (low === high) return this.select({ ...model, serialNumber: low });
    this.countProbe();
    if (!(await identify(this.exchange, model, [model.revision, model.revision], [low, high]))) return;
    const middle = Math.floor((low + high) / 2);
    await this.bisect(model, [low, middle]);
    await this.bisect(model, [middle + 1, high]);
  }

  private async select(identity: Identity): Promise<void> {
    this.countProbe();
    if ((await this.exchange.poll(selectiveFrames(identity), lss.SELECTED)).length === 0) return;
    const answer = await this.exchange.ask(lssRequest(lss.INQUIRE_NODE_ID), lss.INQUIRE_NODE_ID);
    this.found.push({ ...identity, nodeId: nodeIdOrNull(answer && answer & 0xff) });
  }

  private countProbe(): void {
    if (++this.probes <= MAX_PROBES) return;
    const message = "Too many different devices answer to tell them apart by LSS; connect fewer, or use the scan node";
    throw new CanlinError("LSS_ERROR", message, { reason: "several-devices", found: this.found });
  }
}
