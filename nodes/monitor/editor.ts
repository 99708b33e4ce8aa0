/** Adds the bus monitor to the sidebar. */
import { createPanel } from "./editor-panel";

const TAB = "canlin-monitor";
const ACTION = "canlin:show-bus-monitor";

const panel = createPanel();
RED.actions.add(ACTION, () => RED.sidebar.show(TAB));
RED.sidebar.addTab({
  id: TAB,
  name: "Bus monitor",
  label: "bus",
  iconClass: "fa fa-exchange",
  content: panel.root,
  enableOnEdit: true,
  action: ACTION,
});

RED.events.on("registry:node-set-removed", function removed({ types }) {
  if (!types.includes("canlin-adapter")) return;
  RED.events.off("registry:node-set-removed", removed);
  panel.dispose();
  RED.sidebar.removeTab(TAB);
  RED.actions.remove(ACTION);
});
