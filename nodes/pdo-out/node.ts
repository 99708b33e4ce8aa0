import { every } from "../../lib/bus/ticker";
import { encodeNamed } from "../../lib/canopen/pdo/codec";
import type { PdoLayout } from "../../lib/canopen/pdo/layout";
import { PdoSender, type PdoSenderOptions } from "../../lib/canopen/pdo/sender";
import { invalid, isBlank, isBytes, isRecord, mustBe, readChoice } from "../../lib/core/values";
import { device, useDevice } from "../device/node";
import { STATUS_REFRESH_MS, readPdoOptions, reportFailures } from "../pdo-in/options";
import { readPdoNumber, readPeriod } from "../pdo-in/settings";
import type { Config, Message } from "../shared/context";
import { defineNode } from "../shared/define";
import { readSendOn, readStartFrom, readStartValues } from "./settings";

const DEFAULT_PERIOD_MS = 100;

export const pdoOut = defineNode("canlin-pdo-out", (context) => {
  const { config, status } = context;
  const pdo = readPdoNumber(config.pdo);
  const options = readPdoOptions(config, device.get(context).remote, "receive", pdo);
  const cycle = readCycle(config);
  const initial = readInitial(config, options.layout);
  const remote = useDevice(context);
  const sender = new PdoSender(remote, pdo, { ...options, cycle, initial });

  const refresh = (): void => {
    const { sent, skipped } = sender.counters;
    if (!sender.layout) status.show("reading mapping", "yellow");
    else if (!sender.hasValues) status.show("waiting for values");
    else status.show(skipped > 0 ? `${skipped} skipped` : `${sent} sent`);
  };
  context.onInput(async (msg, send) => {
    if (!isBlank(msg.command)) {
      readChoice(msg.command, "msg.command", ["stop"]);
      return sender.halt();
    }
    const all = await sender.set(valuesOf(msg));
    const values = Object.fromEntries(all.map(({ name, value }) => [name, value]));
    send(Object.assign(msg, { pdo: { nodeId: remote.nodeId, number: pdo, values } }));
  });
  context.onClose(() => sender.stop());
  context.onClose(every(remote.channel.clock, STATUS_REFRESH_MS, refresh));
  reportFailures(context, sender);
  sender.changed.on(refresh);
  sender.trouble.changed.on((error) => (error ? context.report(error) : status.succeeded()));
  sender.start();
});

function readCycle(config: Config): PdoSenderOptions["cycle"] {
  const sendOn = readSendOn(config.sendOn);
  if (sendOn === "timer") return readPeriod(config.periodMs) ?? DEFAULT_PERIOD_MS;
  return sendOn === "sync" ? sendOn : undefined;
}

function readInitial(config: Config, layout: PdoLayout | undefined): PdoSenderOptions["initial"] {
  const startFrom = readStartFrom(config.startFrom);
  if (startFrom === "none") return undefined;
  if (startFrom === "device") {
    if (!layout || layout.fields.some((field) => field.object)) return startFrom;
    throw invalid("A typed mapping names no objects to read start values from; type those in too");
  }
  const values = readStartValues(config.startValues);
  if (layout) encodeNamed(layout.fields, values);
  return values;
}

function valuesOf({ payload, topic }: Message): Record<string, unknown> {
  if (isRecord(payload) && !isBytes(payload)) return { ...payload };
  if (typeof topic === "string" && !isBlank(topic)) return { [topic]: payload };
  throw mustBe("msg.payload", 'values by name, like {"speed": 5}, or one value with its name in msg.topic', payload);
}
