import { systemClock } from "../../lib/core/clock";
import { isBytes, isRecord, mustBe, readFlag } from "../../lib/core/values";
import type { RawValue } from "../../lib/signals/model";
import { dataFrameMessage } from "../database/frames";
import { database } from "../database/node";
import type { Message } from "../shared/context";
import { defineNode } from "../shared/define";
import { FrameFinder, readName } from "./settings";

export const encode = defineNode("canlin-encode", (context) => {
  const { config, status } = context;
  const frameName = readName(config.frame, "The frame");
  const signal = readName(config.signal, "The signal");
  const raw = readFlag(config.raw, "raw");
  const source = database.get(context);
  const finder = new FrameFinder(source.frames);
  finder.check(frameName, signal);
  const memories = new Map<string, Map<string, RawValue>>();

  context.onInput((msg, send) => {
    const values = valuesOf(msg, signal);
    const frame = finder.find(frameName ?? readName(msg.frame, "msg.frame"), Object.keys(values));
    const kept = memories.get(frame.name) ?? new Map<string, RawValue>();
    memories.set(frame.name, kept);
    const data = source.encode(frame.name, values, { kept, raw });
    const fields = dataFrameMessage(source.bus, frame, data, systemClock.epochMs(), msg);
    status.show(frame.name);
    send(Object.assign(msg, fields));
  });
});

function valuesOf({ payload, topic }: Message, signal: string | undefined): Record<string, unknown> {
  if (signal === undefined && isRecord(payload) && !isBytes(payload)) return payload;
  const name = signal ?? readName(topic, "msg.topic");
  if (name !== undefined) return { [name]: payload };
  throw mustBe("The payload", "like {name: value}, unless the node or msg.topic names a signal", payload);
}
