import { showBitrate } from "../../lib/core/text";
import type { BusStatus } from "../../lib/monitor/view";
import { type Item, element, setText } from "./editor-dom";
import { whole } from "./editor-format";

type Level = "good" | "warning" | "bad" | "idle";

const LINK_STATES = {
  closed: ["Closed", "idle"],
  connecting: ["Connecting", "warning"],
  disconnected: ["Disconnected", "bad"],
} as const;

/** While the link is up. Not every adapter tells the bus state. */
const BUS_STATES = {
  unknown: ["Connected", "good"],
  active: ["Connected, active", "good"],
  warning: ["Error warning", "warning"],
  passive: ["Error passive", "warning"],
  off: ["Bus off", "bad"],
} as const;

const CLOSED = "No node uses this adapter, or a flow has disconnected it. The monitor never opens a port itself.";

function stateOf({ state, can }: BusStatus): readonly [string, Level] {
  return state === "connected" ? BUS_STATES[can?.busState ?? "unknown"] : LINK_STATES[state];
}

function settingsOf({ can, lin }: BusStatus): string {
  if (!can) return lin ? `${lin.mode}, ${showBitrate(lin.bitrate)}` : "";
  const data = can.dataBitrate ? `, FD ${showBitrate(can.dataBitrate)}` : "";
  return `${showBitrate(can.bitrate)}${data}${can.listenOnly ? ", listen-only" : ""}`;
}

/** Label, count, and whether any is bad news. Those that are always there come first. */
function countersOf({ can, lin, malformed, discarded, dropped, reconnects }: BusStatus): [string, number, boolean][] {
  const { received = 0, sent = 0 } = can ?? lin ?? {};
  const always: Record<string, number> = can
    ? { "Not sent": can.notSent, Overruns: can.overruns, "Error frames": can.errorFrames }
    : { "No response": lin?.noResponses ?? 0, Errors: lin?.errors ?? 0 };
  const ofAdapter = { Malformed: malformed, Discarded: discarded, Dropped: dropped, Reconnects: reconnects };
  const rare = Object.entries(ofAdapter).filter(([, count]) => count > 0);
  return [
    ["Received", received, false],
    ["Sent", sent, false],
    ...[...Object.entries(always), ...rare].map(([label, count]): [string, number, boolean] => [label, count, true]),
    ...(can?.queued ? [["Queued", can.queued, false] as [string, number, boolean]] : []),
  ];
}

/** Link and bus state, load and counters. */
export function createStatus(): Item<BusStatus> {
  const state = element("span", "state");
  const settings = element("span", "settings");
  const reason = element("div", "reason");
  const fill = element("span", "fill");
  const load = element("span", "load");
  const counters = element("div", "counters");
  counters.title = "Counted since the adapter was deployed";
  const meter = element("div", "line", element("span", "meter", fill), load);
  return {
    root: element("div", "status", element("div", "line", state, settings), reason, meter, counters),
    show(status) {
      const [text, level] = stateOf(status);
      setText(state, text);
      state.dataset.level = level;
      setText(settings, settingsOf(status));
      setText(reason, status.state === "closed" ? CLOSED : (status.error?.message ?? ""));
      const percent = (status.can ?? status.lin)?.busLoad ?? 0;
      fill.style.width = `${percent}%`;
      setText(load, `Load ${percent.toFixed(1)} % · ${whole(status.framesPerSecond)} frames/s`);
      counters.replaceChildren(
        ...countersOf(status).map(([label, count, isFault]) => {
          const counter = element("span", "counter", `${label} `, element("b", "number", whole(count)));
          counter.classList.toggle("canlin-monitor-trouble", isFault && count > 0);
          return counter;
        }),
      );
    },
  };
}
