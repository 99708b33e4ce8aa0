/** Form rows for a table of typed fields: an adapter's options, or a command's arguments. */
import { type Field, type Fields, describeType, readField } from "../../lib/core/fields";
import { hex } from "../../lib/core/text";
import { isBlank, isRecord } from "../../lib/core/values";
import { offer, valueOf } from "./form";
import { problemOf } from "./validate";

/** "acceptanceCode" becomes "Acceptance code". */
function labelOf(name: string, field: Field): string {
  const words = name.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase();
  return field.label ?? words.charAt(0).toUpperCase() + words.slice(1);
}

function asText(field: Field, value: unknown): string {
  const type = field.type === "list" ? field.of.type : field.type;
  const one = (item: unknown): string =>
    type === "hex" && typeof item === "number" ? `0x${hex(item, 2)}` : String(item);
  return isBlank(value) ? "" : Array.isArray(value) ? value.map(one).join(", ") : one(value);
}

function inputFor(name: string, field: Field, stored: string, blankMeans: string): JQuery {
  const fallback = asText(field, field.default);
  if (field.type === "choice" || field.type === "boolean") {
    const select = $("<select>");
    const choices = field.type === "choice" ? field.choices.map(String) : ["true", "false"];
    const word = (choice: string): string => (field.type === "choice" ? choice : choice === "true" ? "yes" : "no");
    const blank = fallback ? `${blankMeans} (${word(fallback)})` : blankMeans;
    offer(select, [["", blank], ...choices.map((choice) => [choice, word(choice)] as const)], stored);
    return select;
  }
  const input = $('<input type="text">').val(stored);
  const check = (): void => {
    const problem = valueOf(input) ? problemOf(() => readField(field, valueOf(input), name)) : undefined;
    input.toggleClass("input-error", problem !== undefined).attr("title", problem ?? describeType(field));
  };
  check();
  return input.attr("placeholder", fallback || describeType(field)).on("input", check);
}

/** Fills `container`, and returns a function that gives what is filled in. Untouched values keep their stored form. */
export function fieldsForm(
  container: JQuery,
  fields: Fields,
  stored: unknown,
  blankMeans: string,
): () => Record<string, unknown> {
  container.empty();
  const readers = Object.entries(fields).map(([name, field]) => {
    const before = isRecord(stored) ? stored[name] : undefined;
    const id = `${container.attr("id")}-${name}`;
    const input = inputFor(name, field, asText(field, before), blankMeans).attr("id", id);
    $('<div class="form-row">')
      .append(
        $("<label>").attr("for", id).text(labelOf(name, field)),
        " ",
        input,
        $('<div class="canlin-hint">').text(field.help),
      )
      .appendTo(container);
    return () => [name, valueOf(input) === asText(field, before) ? before : valueOf(input)] as const;
  });
  return () => Object.fromEntries(readers.map((read) => read()).filter(([, value]) => !isBlank(value)));
}
