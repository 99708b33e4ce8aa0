/** A searchable list that a button opens under its form row. Only the rows in view exist, so any length is quick. */
import { messageOf } from "../../lib/core/errors";
import { valueOf } from "./form";
import { type Choice, searcher } from "./picker-search";

const ROW_HEIGHT_PX = 40;
const ROWS_IN_VIEW = 7;
const STEPS = new Map([
  ["ArrowDown", 1],
  ["ArrowUp", -1],
  ["PageDown", ROWS_IN_VIEW],
  ["PageUp", -ROWS_IN_VIEW],
]);

export interface PickerOptions<T extends Choice> {
  /** What is listed, in the plural: "objects". */
  readonly noun: string;
  /** Called on each opening. If there is nothing to offer, it throws the reason. */
  readonly load: () => readonly T[] | Promise<readonly T[]>;
  /** Shown until `load` is done. */
  readonly busy?: string;
  /** Several may be chosen, so the list stays open. */
  readonly several?: boolean;
  readonly isChosen?: (choice: T) => boolean;
  readonly pick: (choice: T) => void;
}

export class Picker<T extends Choice> {
  private readonly panel = $('<div class="canlin-picker">').hide();
  private readonly query = $('<input type="text" role="combobox" aria-expanded="true" autocomplete="off">');
  private readonly count = $('<span class="canlin-picker-count">');
  private readonly note = $('<div class="canlin-picker-note" role="status">');
  private readonly list = $('<div class="canlin-picker-list" role="listbox" tabindex="-1">');
  private readonly rows = $("<div>").appendTo(this.list);
  private search: (query: string) => T[] = () => [];
  private total = 0;
  private found: T[] = [];
  private active = 0;
  /** Stands for this opening, so that an answer to an earlier one is dropped. Absent while closed. */
  private opening?: object;

  /** The list gets the id of `button`, with `-list` after it. */
  constructor(
    private readonly button: JQuery,
    private readonly options: PickerOptions<T>,
  ) {
    const { panel, query, list } = this;
    const [id, prompt] = [`${button.attr("id")}-list`, `Search ${options.noun}`];
    list.attr({ id, "aria-label": options.noun, "aria-multiselectable": String(options.several === true) });
    list.css("max-height", ROWS_IN_VIEW * ROW_HEIGHT_PX);
    query.attr({ placeholder: prompt, "aria-label": prompt, "aria-controls": id });
    const close = $('<button type="button" class="red-ui-button red-ui-button-small" title="Close the list">');
    close.append('<i class="fa fa-times"></i>').on("click", () => this.finish());
    panel.append($('<div class="canlin-picker-head">').append(query, this.count, close), this.note, list);
    panel.insertAfter(button.closest(".form-row"));

    button.attr({ "aria-haspopup": "listbox", "aria-expanded": "false" });
    button.on("click", () => (this.opening ? this.close() : void this.open()));
    query.on("input", () => this.filter());
    panel.on("keydown", (event) => this.press(event));
    list.on("scroll", () => this.draw());
    // The focus stays in the search field, so that mouse and keys can be mixed.
    this.rows.on("mousedown", (event) => event.preventDefault());
    this.rows.on("click", "[role=option]", (event) => this.pick(Number($(event.currentTarget).attr("data-index"))));
  }

  /** For when what it offers is no longer true. */
  close(): void {
    this.opening = undefined;
    this.panel.hide();
    this.button.attr("aria-expanded", "false").removeClass("selected");
  }

  /** Shows anew what is chosen. */
  draw(): void {
    if (!this.opening) return;
    const first = Math.max(0, Math.floor(this.list[0]!.scrollTop / ROW_HEIGHT_PX) - ROWS_IN_VIEW);
    const rows = this.found.slice(first, first + 3 * ROWS_IN_VIEW).map((choice, i) => this.row(choice, first + i));
    this.rows.empty().append(rows);
    this.query.attr("aria-activedescendant", this.rows.children(".canlin-picker-active").attr("id") ?? null);
  }

  private async open(): Promise<void> {
    const opening = (this.opening = {});
    this.button.attr("aria-expanded", "true").addClass("selected");
    this.panel.show();
    this.query.val("").trigger("focus");
    this.offer([]);
    this.tell(this.options.busy ?? "Reading the file…");
    this.note.prepend('<i class="fa fa-spinner fa-spin"></i> ');
    try {
      const choices = await this.options.load();
      if (opening !== this.opening) return;
      this.tell(choices.length === 0 ? `There are no ${this.options.noun}.` : "");
      this.offer(choices);
    } catch (error) {
      if (opening !== this.opening) return;
      this.tell(messageOf(error), true);
    }
    this.panel[0]!.scrollIntoView({ block: "nearest" });
  }

  private finish(): void {
    this.close();
    this.button.trigger("focus");
  }

  private tell(text: string, isProblem = false): void {
    this.note.text(text).toggleClass("canlin-picker-problem", isProblem);
  }

  private offer(choices: readonly T[]): void {
    [this.search, this.total] = [searcher(choices), choices.length];
    this.filter();
  }

  private filter(): void {
    const { total, options } = this;
    const query = valueOf(this.query);
    const found = (this.found = this.search(query));
    this.count.text(total === 0 ? "" : query ? `${found.length} of ${total}` : String(total));
    if (total > 0) this.tell(found.length === 0 ? `None of the ${options.noun} matches.` : "");
    this.rows.css("height", found.length * ROW_HEIGHT_PX);
    this.moveTo(query || !options.isChosen ? 0 : found.findIndex(options.isChosen));
  }

  private moveTo(index: number): void {
    this.active = Math.max(0, Math.min(index, this.found.length - 1));
    const list = this.list[0]!;
    const top = this.active * ROW_HEIGHT_PX;
    list.scrollTop = Math.min(top, Math.max(list.scrollTop, top - (ROWS_IN_VIEW - 1) * ROW_HEIGHT_PX));
    this.draw();
  }

  private press(event: JQuery.KeyDownEvent): void {
    const step = STEPS.get(event.key);
    const picks = event.key === "Enter" && !event.ctrlKey && !event.metaKey && !$(event.target).is("button");
    if (step) this.moveTo(this.active + step);
    else if (picks) this.pick(this.active);
    else if (event.key === "Escape") this.finish();
    else return;
    // The editor would take Escape as "cancel the dialog".
    event.stopPropagation();
    event.preventDefault();
  }

  private pick(index: number): void {
    const choice = this.found[index];
    if (!choice) return;
    this.active = index;
    if (!this.options.several) this.finish();
    this.options.pick(choice);
    this.draw();
  }

  private row(choice: T, index: number): JQuery {
    const { id = "", name, facts } = choice;
    const chosen = this.options.isChosen?.(choice) === true;
    const mark = this.options.several ? (chosen ? "fa-check-square-o" : "fa-square-o") : chosen ? "fa-check" : "";
    const title = $("<div>").append(id ? [$('<span class="canlin-picker-id">').text(id), $("<span> </span>")] : []);
    return $('<div role="option">')
      .attr({ id: `${this.list.attr("id")}-${index}`, "data-index": index, title: `${id} ${name}\n${facts}`.trim() })
      .attr({ "aria-selected": String(chosen), "aria-posinset": index + 1, "aria-setsize": this.found.length })
      .css({ top: index * ROW_HEIGHT_PX, height: ROW_HEIGHT_PX })
      .toggleClass("canlin-picker-active", index === this.active)
      .append(
        $('<i class="fa" aria-hidden="true">').addClass(mark),
        title.append($("<span>").text(name)),
        $('<div class="canlin-picker-facts">').text(facts),
      );
  }
}
