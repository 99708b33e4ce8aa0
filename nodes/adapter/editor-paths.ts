/** The list under the adapter dialog's path. The runtime decides what is on it, by the kind of adapter. */
import type { PathChoice, PathList } from "../../lib/transport/ports";
import { valueOf } from "../editor/form";
import { request } from "../editor/request";
import { PATHS_ROUTE } from "./routes";

export function pathPicker(input: JQuery, driver: JQuery): void {
  const [button, list] = [$("#canlin-adapter-find"), $("#canlin-adapter-paths")];
  let latest = 0;
  const close = (): void => {
    latest++;
    list.empty().hide();
    button.attr("aria-expanded", "false");
  };
  const note = (text: string): JQuery => $('<div class="canlin-paths-note">').text(text);
  const row = ({ path, label, detail }: PathChoice): JQuery =>
    $('<button type="button">')
      .toggleClass("canlin-chosen", path === valueOf(input))
      .append([label, path, detail].filter(Boolean).map((line) => $("<span>").text(line)))
      .on("click", () => {
        close();
        input.val(path).trigger("change").trigger("focus");
      });

  button.on("click", () => {
    if (list.is(":visible")) return close();
    const call = ++latest;
    const show = (rows: JQuery[]): unknown => call === latest && list.empty().append(rows).show();
    button.attr("aria-expanded", "true");
    show([note("Searching…")]);
    request<PathList>(PATHS_ROUTE, { driver: valueOf(driver) }).then(
      (found) => show([...found.choices.map(row), ...(found.note ? [note(found.note)] : [])]),
      (error: Error) => show([note(error.message)]),
    );
  });
  driver.on("change", close);
}
