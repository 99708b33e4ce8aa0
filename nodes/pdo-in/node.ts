import { every } from "../../lib/bus/ticker";
import { defaultTpdoId } from "../../lib/canopen/cob-id";
import type { PdoLayout } from "../../lib/canopen/pdo/layout";
import { PdoReceiver, type PdoSample } from "../../lib/canopen/pdo/receiver";
import type { Clock } from "../../lib/core/clock";
import { invalid, isBlank } from "../../lib/core/values";
import { device, useDevice } from "../device/node";
import { valueText } from "../device/objects";
import type { Config, NodeContext } from "../shared/context";
import { defineNode } from "../shared/define";
import { readCanId } from "../shared/frame-input";
import { readOutputForm, readRateLimit } from "../shared/settings";
import { Thinner } from "../shared/thinner";
import { messagePerValue, oneMessage } from "../shared/value-output";
import { readPdoNumber, readTypedMapping } from "./settings";

const STATUS_REFRESH_MS = 500;

export const pdoIn = defineNode("canlin-pdo-in", (context) => {
  const { config, send } = context;
  const pdo = readPdoNumber(config.pdo);
  const separate = readOutputForm(config.output) === "separate";
  const intervalMs = readRateLimit(config.rateLimitMs);
  const layout = typedLayout(config, pdo, device.get(context).remote.nodeId);
  const remote = useDevice(context);
  const { nodeId, channel } = remote;

  const output = (sample: PdoSample): void => {
    const messages = separate ? messagePerValue(sample) : [oneMessage(sample)];
    for (const message of messages) send(Object.assign(message, { pdo: { nodeId, number: pdo } }));
  };
  const thinner = new Thinner<number, PdoSample>(channel.clock, { intervalMs }, output);
  const receiver = new PdoReceiver(remote, pdo, { layout });
  receiver.received.on(intervalMs > 0 ? (sample) => thinner.offer(pdo, sample) : output);
  context.onClose(() => thinner.clear());
  context.onClose(() => receiver.stop());
  showProgress(context, receiver, channel.clock);
  receiver.start();
});

function typedLayout(config: Config, pdo: number, nodeId: number): PdoLayout | undefined {
  const fields = readTypedMapping(config.mapping);
  if (!fields) return undefined;
  if (!isBlank(config.cobId)) return { cobId: readCanId(config.cobId, "The COB-ID"), fields };
  const id = defaultTpdoId(pdo, nodeId);
  if (id === undefined) throw invalid(`PDO ${pdo} has no predefined COB-ID; fill it in beside the mapping`);
  return { cobId: { id, extended: false }, fields };
}

function showProgress(context: NodeContext, receiver: PdoReceiver, clock: Clock): void {
  const { status } = context;
  let latest: PdoSample | undefined;
  let reported: string | undefined;

  const refresh = (): void => {
    const { dropped, short } = receiver.counters;
    const first = latest?.values[0];
    const losses = [short > 0 && `${short} short`, dropped > 0 && `${dropped} dropped`].filter(Boolean).join(", ");
    const value = first && `${valueText(first.value)} ${first.unit ?? ""}`.trim();
    if (receiver.layout) status.show(losses || (value ?? "waiting for PDO"));
    else status.show("reading mapping", "yellow");
  };
  receiver.received.on((sample) => (latest = sample));
  receiver.changed.on(() => {
    const { error, layout } = receiver;
    latest = undefined;
    // The retries of one outage are reported once.
    if (!error) status.succeeded();
    else if (error.message === reported) status.failed(error);
    else context.report(error);
    if (error ?? layout) reported = error?.message;
    refresh();
  });
  context.onClose(every(clock, STATUS_REFRESH_MS, refresh));
}
