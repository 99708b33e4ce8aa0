import type { LinChannel } from "../../lib/bus/lin-channel";
import { linError } from "../../lib/bus/lin-driver";
import type { IdFilter } from "../../lib/core/id-filter";
import type { LinFrame } from "../../lib/core/lin-frame";
import { readFlag } from "../../lib/core/values";
import type { Message, NodeContext } from "../shared/context";
import { defineNode } from "../shared/define";
import { linMessage } from "../shared/lin-message";
import { useLin } from "../shared/link";
import { readRateLimit } from "../shared/settings";
import { Thinner } from "../shared/thinner";
import { type Layout, readLayouts, readLinFilter } from "./settings";

interface Heard {
  readonly frame: LinFrame;
  readonly own: boolean;
}

export const linIn = defineNode("canlin-lin-in", (context) => {
  const { config, send } = context;
  const filter = readLinFilter(config.filter);
  const layouts = readLayouts(config.frames);
  const events = readFlag(config.events, "events");
  const same = readFlag(config.onlyOnChange, "onlyOnChange") ? sameData : undefined;
  const intervalMs = readRateLimit(config.rateLimitMs);
  const lin = useLin(context);

  const thinner = new Thinner<number, Heard>(lin.clock, { same, intervalMs }, ({ frame, own }) =>
    send(own ? { ...linMessage(frame), own } : linMessage(frame)),
  );
  context.onClose(() => thinner.clear());
  context.onClose(lin.frames.on((heard) => filter(heard.frame.id, false) && thinner.offer(heard.frame.id, heard)));
  if (events) outputEvents(context, lin, filter, intervalMs);
  // A master's requests bring their own layouts.
  if (lin.settings.mode !== "master") void announce(context, lin, layouts);
});

function outputEvents(context: NodeContext, lin: LinChannel, filter: IdFilter, intervalMs: number): void {
  const thinner = new Thinner<string, Message>(lin.clock, { intervalMs }, (msg) => context.send([null, msg]));
  context.onClose(() => thinner.clear());
  context.onClose(
    lin.faults.on((fault) => {
      const { kind, id } = fault;
      if (id !== undefined && !filter(id, false)) return;
      const { code, message } = linError(fault);
      const payload = { ...(id !== undefined && { linid: id }), kind, code, message, timestamp: lin.clock.epochMs() };
      thinner.offer(`${kind} ${id}`, { topic: "error", payload });
    }),
  );
  context.onClose(
    lin.wakeUps.on(() => thinner.offer("wake-up", { topic: "wake-up", payload: { timestamp: lin.clock.epochMs() } })),
  );
}

/** One at a time, so that several nodes with long tables don't fill the channel's queue. */
async function announce(context: NodeContext, lin: LinChannel, layouts: readonly Layout[]): Promise<void> {
  const left = [...layouts];
  context.onClose(() => (left.length = 0));
  for (let next = left.shift(); next; next = left.shift()) {
    await lin.expect(next.id, next.length, next.checksum).catch((error: unknown) => context.report(error));
  }
}

function sameData({ frame: a }: Heard, { frame: b }: Heard): boolean {
  return Buffer.compare(a.data, b.data) === 0;
}
