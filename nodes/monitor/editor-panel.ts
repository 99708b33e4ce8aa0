/** The monitor's controls. They change the query; the runtime answers with all that is to be shown. */
import { DECODING, MAX_FILTER_LENGTH, MAX_OPEN_ROWS, type MonitorView, type Query } from "../../lib/monitor/view";
import { request } from "../editor/request";
import { button, element, icon, setChoices, setText } from "./editor-dom";
import { saveTrace } from "./editor-export";
import { createIdList, createTraceList } from "./editor-lists";
import { pollWhileVisible } from "./editor-poller";
import { createStatus } from "./editor-status";
import { POLL_ROUTE } from "./route-names";

const NO_ADAPTER = "No adapter is running. Deploy a flow with a CAN, LIN or CANopen node, and its bus shows here.";
const BUS_GONE = "This adapter is not running. Waiting for it to be deployed again.";
const FILTER_HELP = "Hex ids (123, 180-1FF, 580/780) or parts of names (sdo, node 5). ! before a term hides it.";

export function createPanel(): { readonly root: HTMLElement; readonly dispose: () => void } {
  const viewer = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const afresh = { decoding: DECODING.automatic, paused: false, skip: 0, open: [] };
  let query: Query = { ...afresh, bus: "", view: "ids", filter: "", clears: 0 };

  const bus = element("select", "bus");
  bus.title = bus.ariaLabel = "Adapter and channel";
  bus.addEventListener("change", () => change({ ...afresh, bus: bus.value }));
  const decoding = element("select", "decoding");
  decoding.title = decoding.ariaLabel = "What gives frames their meaning";
  decoding.addEventListener("change", () => change({ decoding: decoding.value }));
  const filter = element("input", "filter");
  Object.assign(filter, { type: "text", placeholder: "Filter: 180-1FF, sdo", title: FILTER_HELP, spellcheck: false });
  filter.ariaLabel = "Filter";
  filter.maxLength = MAX_FILTER_LENGTH;
  filter.addEventListener("input", () => change({ filter: filter.value, skip: 0 }));

  const showIds = button("show-ids", "One row per id", "By id", () => change({ view: "ids" }));
  const showTrace = button("show-trace", "Every frame, newest first", "Trace", () => change({ view: "trace" }));
  const pause = button("pause", "Pause", icon("pause"), () => change({ paused: !query.paused, skip: 0 }));
  const clear = button("clear", "Clear", icon("trash"), () =>
    change({ clears: query.clears + 1, paused: false, skip: 0 }),
  );
  const save = button("export", "Export the trace as a candump log", icon("download"), () => void saveTrace(viewer));
  const paused = element("span", "paused");

  const status = createStatus();
  const ids = createIdList((key) => {
    const others = query.open.filter((other) => other !== key);
    change({ open: others.length < query.open.length ? others : [...others, key].slice(-MAX_OPEN_ROWS) });
  });
  const trace = createTraceList((skip) => change({ skip, paused: true }));
  const filterProblem = element("div", "filter-problem");
  const tools = element(
    "div",
    "tools",
    element("div", "line", element("span", "views", showIds, showTrace), paused, pause, clear, save),
    element("div", "line", filter, decoding),
    filterProblem,
  );
  const notice = element("div", "notice");
  const body = element("div", "body", status.root, tools, ids.root, trace.root);
  const top = element("div", "top", bus);
  const root = element("div", "panel", top, notice, body);
  top.hidden = body.hidden = true;

  function showControls(): void {
    showIds.ariaPressed = String(query.view === "ids");
    showTrace.ariaPressed = String(query.view === "trace");
    pause.ariaPressed = String(query.paused);
    pause.title = query.paused ? "Resume" : "Pause";
    pause.replaceChildren(icon(query.paused ? "play" : "pause"));
    setText(paused, query.paused ? "Paused" : "");
  }

  function change(changes: Partial<Query>): void {
    query = { ...query, ...changes };
    showControls();
    poller.refresh();
  }

  function show({ buses, bus: view }: MonitorView): void {
    setText(notice, view ? "" : buses.length === 0 ? NO_ADAPTER : BUS_GONE);
    root.classList.remove("canlin-monitor-stale");
    top.hidden = buses.length === 0;
    body.hidden = !view;
    if (!view) return setChoices(bus, [{ id: query.bus, label: "Not running" }, ...buses], query.bus);
    if (view.id !== query.bus) {
      query = { ...query, ...afresh, bus: view.id };
      showControls();
    }
    setChoices(bus, buses, view.id);
    const decodings = [
      { id: DECODING.automatic, label: "Automatic" },
      ...(view.status.can ? [{ id: DECODING.canopen, label: "CANopen" }] : []),
      ...view.databases,
      { id: DECODING.none, label: "Raw" },
    ];
    setChoices(decoding, decodings, query.decoding);
    setText(filterProblem, view.filterProblem ?? "");
    filter.classList.toggle("input-error", view.filterProblem !== undefined);
    status.show(view.status);
    ids.show(view);
    trace.show(view);
  }

  function fail({ message }: Error): void {
    setText(notice, message);
    root.classList.add("canlin-monitor-stale");
  }

  const poller = pollWhileVisible(root, () => request<MonitorView>(POLL_ROUTE, { viewer, ...query }), show, fail);
  showControls();
  return { root, dispose: poller.dispose };
}
