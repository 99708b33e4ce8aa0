import { isDeepStrictEqual } from "node:util";
import { systemClock } from "../../lib/core/clock";
import { readFlag } from "../../lib/core/values";
import { j1939Id } from "../../lib/signals/j1939";
import type { FrameDefinition, SignalValues } from "../../lib/signals/model";
import { readDataFrames } from "../database/frames";
import { database } from "../database/node";
import type { Message, Send } from "../shared/context";
import { defineNode } from "../shared/define";
import { readOutputForm, readRateLimit } from "../shared/settings";
import { Thinner } from "../shared/thinner";
import { type NamedValue, type ValueSample, messagePerValue, oneMessage } from "../shared/value-output";
import { chooseSignals, readNames, readValueForm } from "./settings";

/** What becomes one message. */
interface Sample extends ValueSample {
  readonly frame: string;
  /** The input message without its payload, and with the parts of a J1939 id. */
  readonly rest: Message;
  readonly send: Send;
}

export const decode = defineNode("canlin-decode", (context) => {
  const { RED, config, status } = context;
  const separate = readOutputForm(config.output) === "separate";
  const form = readValueForm(config.values);
  const options = { raw: form === "raw", labels: form === "labels" };
  const same = readFlag(config.onlyOnChange, "onlyOnChange") ? sameValues : undefined;
  const intervalMs = readRateLimit(config.rateLimitMs);
  const source = database.get(context);
  const chosen = chooseSignals(source.frames, readNames(config.signals));

  const output = (sample: Sample): void => {
    const { frame, rest, send, timestampMs } = sample;
    // Messages share nothing with each other, nor with the sample that is kept for comparing.
    const own = { values: sample.values.map(withOwnBytes), timestampMs };
    const fields = separate ? messagePerValue(own)[0] : oneMessage(own);
    send(Object.assign(RED.util.cloneMessage(rest), { topic: frame, frame }, fields));
  };
  const thinner = new Thinner<string, Sample>(systemClock, { same, intervalMs }, output);
  const offer = same || intervalMs > 0 ? thinner.offer.bind(thinner) : (_key: string, sample: Sample) => output(sample);
  context.onClose(() => thinner.clear());

  let short = 0;
  let anyKnown = false;
  context.onInput((msg, send) => {
    const rest = { ...msg, payload: undefined };
    for (const heard of readDataFrames(source.bus, msg, systemClock.epochMs())) {
      const decoded = source.decode(heard, options);
      if (!decoded && !anyKnown) status.show("no known id yet", "yellow");
      anyKnown ||= decoded !== undefined;
      const names = decoded && chosen.get(decoded.name);
      if (!names) continue;
      const frame = source.frameNamed(decoded.name);
      if (heard.data.length < frame.length) short++;
      status.show(short > 0 ? `${short} short` : frame.name);

      const values = namedValues(frame, names, decoded.signals, options.raw);
      const j1939 = frame.j1939 && j1939Id(heard.id);
      const sample = {
        values,
        timestampMs: heard.timestampMs,
        frame: frame.name,
        rest: j1939 ? { ...rest, j1939 } : rest,
        send,
      };
      // Senders and pages take turns, and one must not hide another's values.
      const key = j1939 ? `${frame.name} ${j1939.source} ${j1939.destination}` : frame.name;
      if (separate) for (const value of values) offer(`${key}.${value.name}`, { ...sample, values: [value] });
      else if (values.length > 0) offer(key + pageOf(frame, names, decoded.signals), sample);
    }
  });
});

function namedValues(frame: FrameDefinition, names: Set<string>, signals: SignalValues, raw: boolean): NamedValue[] {
  return frame.signals
    .filter(({ name }) => names.has(name) && Object.hasOwn(signals, name))
    .map(({ name, unit }) => ({ name, value: signals[name], unit: raw || unit === "" ? undefined : unit }));
}

/** The multiplexer values that select the chosen signals of this frame, as text; empty if there are none. */
function pageOf(frame: FrameDefinition, names: Set<string>, signals: SignalValues): string {
  let page = "";
  for (const { name, multiplexing } of frame.signals) {
    if (multiplexing && names.has(name) && Object.hasOwn(signals, name)) {
      page += ` ${name}@${String(signals[multiplexing.multiplexer])}`;
    }
  }
  return page;
}

function sameValues(a: Sample, b: Sample): boolean {
  return isDeepStrictEqual(a.values, b.values);
}

function withOwnBytes(named: NamedValue): NamedValue {
  return Array.isArray(named.value) ? { ...named, value: named.value.slice() } : named;
}
