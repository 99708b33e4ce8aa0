import { onEmcy } from "../../lib/canopen/emcy/consumer";
import { EMCY_BASE, isErrorReset } from "../../lib/canopen/emcy/frame";
import { guardingRequest } from "../../lib/canopen/nmt/guarding";
import { keepSetUp } from "../../lib/canopen/nmt/set-up";
import { DeviceWatcher } from "../../lib/canopen/nmt/watcher";
import { hex } from "../../lib/core/text";
import { firstSet, readFlag } from "../../lib/core/values";
import { useDevice } from "../device/node";
import { showTrouble } from "../device/trouble";
import { defineNode } from "../shared/define";
import { emcyMessage, silenceText, watchMessage } from "./messages";
import { readEmcyId, readEmcyProfile, readLifeTimeFactor, readMethod, readWatchPeriod } from "./settings";

export const watch = defineNode("canlin-watch", (context) => {
  const { config, status } = context;
  const control = {
    method: readMethod(config.method),
    periodMs: readWatchPeriod(config.periodMs),
    lifeTimeFactor: readLifeTimeFactor(config.lifeTimeFactor),
  };
  const configure = readFlag(config.configure, "configure") && control.method !== "none";
  const profile = readEmcyProfile(config.profile);
  const remote = useDevice(context);
  const { channel, nodeId } = remote;
  const emcyId = readEmcyId(firstSet(config.emcyId, EMCY_BASE + nodeId));
  const unsupported = control.method === "guarding" && channel.unsupported(guardingRequest(nodeId));
  if (unsupported) throw unsupported;

  const watcher = new DeviceWatcher(channel, nodeId, control);
  let activeCode: number | undefined;
  let dropped = 0;

  function showState(): void {
    const { presence, state } = watcher;
    const drops = dropped > 0 ? ` -${dropped}` : "";
    if (presence === "lost" || presence === "never-seen") status.show(presence.replace("-", " "), "red");
    else if (activeCode !== undefined) status.show(`EMCY ${hex(activeCode, 4)}${drops}`, "red");
    else if (state === "unknown") status.show("listening", "grey");
    else status.show(state, state === "operational" ? "green" : "yellow");
  }

  watcher.events.on((event) => {
    if (event.event === "boot-up") activeCode = undefined;
    showState();
    context.send(watchMessage(nodeId, event, silenceText(control, watcher.toggleStuck)));
  });
  const offEmcy = onEmcy(channel, emcyId, (report) => {
    // A reset with bits left in the register ends one error of several.
    if (!isErrorReset(report.code)) activeCode = report.code;
    else if (report.errorRegister === 0) activeCode = undefined;
    dropped += report.dropped;
    showState();
    context.send(emcyMessage(nodeId, watcher.state, report, profile));
  });
  context.onClose(offEmcy);
  context.onClose(() => watcher.stop());
  showTrouble(context, watcher.trouble);
  watcher.start();
  showState();
  if (!configure) return;
  context.onClose(keepSetUp(remote, control, watcher, (error) => (error ? context.report(error) : status.succeeded())));
});
