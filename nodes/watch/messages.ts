import type { EmcyReport } from "../../lib/canopen/emcy/consumer";
import { isErrorReset } from "../../lib/canopen/emcy/frame";
import { type EmcyProfile, emcyCodeText, errorRegisterWords, manufacturerWords } from "../../lib/canopen/emcy/words";
import { type ErrorControl, lifeTimeMs } from "../../lib/canopen/nmt/guarding";
import type { DeviceState, WatchEvent } from "../../lib/canopen/nmt/watcher";
import type { Message } from "../shared/context";

export function silenceText(control: ErrorControl, toggleStuck: boolean): string {
  const time = `for ${lifeTimeMs(control)} ms`;
  if (toggleStuck) return `its toggle bit has not changed ${time}; if it sends heartbeats, watch those instead`;
  return control.method === "guarding"
    ? `no guarding reply ${time}; check its node-id, bit rate, power and wiring`
    : `no heartbeat ${time}; check its node-id, bit rate, power and wiring, and its heartbeat time (1017)`;
}

export function watchMessage(nodeId: number, watchEvent: WatchEvent, silence: string): Message {
  const { event, state, previousState, timestampMs } = watchEvent;
  const words = {
    "boot-up": "has booted",
    state: `is ${state}`,
    "never-seen": `has not been seen: ${silence}`,
    lost: `is lost: ${silence}`,
    back: "is back",
  };
  const payload = { event, nodeId, state, previousState, text: `Node ${nodeId} ${words[event]}` };
  return { topic: event, payload, timestamp: timestampMs };
}

export function emcyMessage(nodeId: number, state: DeviceState, report: EmcyReport, profile: EmcyProfile): Message {
  const { code, errorRegister, manufacturer, dropped, timestampMs } = report;
  const event = isErrorReset(code) ? "error-reset" : "emcy";
  const errors = errorRegisterWords(errorRegister);
  const manufacturerErrors = manufacturerWords(profile, manufacturer);
  const register = errors.length > 0 ? [`error register: ${errors.join(", ")}`] : [];
  const text = `Node ${nodeId}: ${[emcyCodeText(code), ...manufacturerErrors, ...register].join("; ")}`;
  return {
    topic: event,
    payload: { event, nodeId, state, text, code, errorRegister, errors, manufacturer, manufacturerErrors, dropped },
    timestamp: timestampMs,
  };
}
