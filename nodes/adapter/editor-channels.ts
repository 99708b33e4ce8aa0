/** The rows of the adapter dialog that hold one bit rate and mode per CAN channel. */
import type { AdapterInfo } from "../../lib/bus/definition";
import { isBlank, isRecord } from "../../lib/core/values";
import { offer, valueOf } from "../editor/form";
import { text } from "../editor/palette";
import { mayBeOn, showSwitch, switchValue } from "../editor/switch";

type Channel = Record<string, unknown>;

/** Fills the dialog's CAN part, and returns a function that gives its `can` property. */
export function channelsForm(info: AdapterInfo, stored: unknown): () => Channel[] {
  const given: unknown[] = Array.isArray(stored) ? stored : [{}];
  const count = $("#canlin-adapter-channel-count").off("change.channels");
  const container = $("#canlin-adapter-channels").empty();
  const rows = Array.from({ length: info.can.channels }, (_, index) => {
    const channel = given[index];
    return channelRows(container, info, index, isRecord(channel) ? channel : {});
  });

  const counts = Array.from({ length: rows.length + 1 }, (_, n) => [String(n), n === 0 ? "none" : String(n)] as const);
  offer(count, counts, String(Math.min(given.length, rows.length)));
  const showRows = (): void => {
    const used = Number(valueOf(count));
    rows.forEach(({ element }, index) => element.toggle(index < used));
    container.find(".canlin-heading").toggle(used > 1);
  };
  count.on("change.channels", showRows);
  showRows();
  return () => rows.slice(0, Number(valueOf(count))).map(({ read }) => read());
}

function channelRows(
  container: JQuery,
  info: AdapterInfo,
  index: number,
  stored: Channel,
): { element: JQuery; read: () => Channel } {
  const element = $($("#canlin-adapter-channel-rows").html()).appendTo(container);
  element.find(".canlin-heading").text(`Channel ${index}`);
  const input = (name: string): JQuery => element.find(`[data-property=${name}]`);
  for (const name of ["bitrate", "dataBitrate"]) {
    const id = `canlin-adapter-${name}-${index}`;
    input(name).val(text(stored[name])).attr("id", id).siblings("label").attr("for", id);
  }
  input("bitrate").attr("placeholder", info.defaults.bitrate);
  const listenOnly = input("listenOnly");
  showSwitch(listenOnly, stored.listenOnly);
  const wasListenOnly = switchValue(listenOnly);
  // A setting that this adapter lacks stays in sight while it is set, so that it never goes silently.
  input("dataBitrate")
    .closest(".form-row")
    .toggle(info.can.fd || !isBlank(stored.dataBitrate));
  listenOnly.closest(".form-row").toggle(info.can.listenOnly || mayBeOn(listenOnly));

  const read = (): Channel => {
    const channel = { ...stored };
    for (const name of ["bitrate", "dataBitrate"]) {
      if (valueOf(input(name)) !== text(stored[name])) channel[name] = valueOf(input(name));
    }
    if (switchValue(listenOnly) !== wasListenOnly) channel.listenOnly = switchValue(listenOnly);
    return channel;
  };
  return { element, read };
}
