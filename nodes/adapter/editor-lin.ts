/** The LIN rows of the adapter dialog. */
import type { AdapterInfo } from "../../lib/bus/definition";
import { DEFAULT_LIN_BITRATE, type LinMode } from "../../lib/bus/settings";
import { isRecord } from "../../lib/core/values";
import { offer, valueOf } from "../editor/form";
import { text } from "../editor/palette";

const MODES: Record<LinMode, string> = {
  master: "master: sends the headers",
  slave: "slave: answers headers",
  monitor: "monitor: only listens",
};
const CHECKSUMS = [
  ["enhanced", "enhanced (LIN 2)"],
  ["classic", "classic (LIN 1)"],
] as const;

/** Fills the dialog's LIN part, and returns a function that gives its `lin` property. */
export function linForm(info: AdapterInfo, value: unknown): () => Record<string, unknown> {
  const stored = isRecord(value) ? value : {};
  const input = (name: string): JQuery => $(`#canlin-adapter-lin-${name}`);
  const shown = {
    mode: text(stored.mode) || "off",
    bitrate: text(stored.bitrate),
    checksum: text(stored.checksum) || "enhanced",
  };
  offer(
    input("mode"),
    [["off", "off"], ...(info.lin?.modes ?? []).map((mode) => [mode, MODES[mode]] as const)],
    shown.mode,
  );
  offer(input("checksum"), CHECKSUMS, shown.checksum);
  input("bitrate").val(shown.bitrate).attr("placeholder", DEFAULT_LIN_BITRATE);
  const rates = info.lin?.bitrates ?? [2400, 9600, 10_417, 19_200];
  $("#canlin-lin-bitrates")
    .empty()
    .append(rates.map((rate) => $("<option>").val(rate)));

  // On an adapter without LIN the part stays in sight while a mode is set, so that it can be turned off.
  $("#canlin-adapter-lin").toggle(info.lin !== undefined || shown.mode !== "off");
  const showRows = (): void => {
    input("bitrate")
      .add(input("checksum"))
      .closest(".form-row")
      .toggle(valueOf(input("mode")) !== "off");
  };
  input("mode").off("change.lin").on("change.lin", showRows);
  showRows();

  return () => {
    const changed = Object.entries(shown).filter(([name, before]) => valueOf(input(name)) !== before);
    return { ...stored, ...Object.fromEntries(changed.map(([name]) => [name, valueOf(input(name))])) };
  };
}
