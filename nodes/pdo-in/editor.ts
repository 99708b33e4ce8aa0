import { isRecord } from "../../lib/core/values";
import { DATA_TYPE_OPTIONS } from "../device/editor-objects";
import { offer, prepareForm, showProblem, valueOf } from "../editor/form";
import { CANOPEN, label, labelStyle, text } from "../editor/palette";
import { blankOr, checkedBy, problemOf } from "../editor/validate";
import { readCanId } from "../shared/frame-input";
import { readOutputForm, readRateLimit } from "../shared/settings";
import { readPdoNumber, readTypedMapping } from "./settings";

const rows = (): JQuery => $("#canlin-pdo-rows");
const isTyped = (): boolean => valueOf($("#canlin-pdo-source")) === "typed";

function addRow(stored: unknown): void {
  const { name, dataType, bits } = isRecord(stored) ? stored : {};
  const type = $('<select aria-label="Data type">');
  offer(type, DATA_TYPE_OPTIONS, text(dataType) || "UNSIGNED8");
  const row = $('<div class="canlin-pdo-row">').appendTo(rows());
  const remove = $('<button type="button" class="red-ui-button red-ui-button-small" aria-label="Remove">')
    .append('<i class="fa fa-remove"></i>')
    .on("click", () => {
      row.remove();
      rows().trigger("change");
    });
  row.append(
    $('<input type="text" aria-label="Name" placeholder="name (blank: a gap)">').val(text(name)),
    type,
    $('<input type="text" aria-label="Bits" placeholder="all bits">').val(text(bits)),
    remove,
  );
}

function mapping(): Record<string, string>[] {
  if (!isTyped()) return [];
  return Array.from(rows().children(), (row) => {
    const column = (index: number): string => valueOf($(row).children().eq(index));
    return { name: column(0), dataType: column(1), bits: column(2) };
  });
}

function refresh(): void {
  if (isTyped() && rows().children().length === 0) addRow({ name: "value" });
  $("#canlin-pdo-typed").toggle(isTyped());
  showProblem(
    $("#canlin-pdo-problem"),
    problemOf(() => readTypedMapping(mapping())),
  );
}

RED.nodes.registerType("canlin-pdo-in", {
  category: CANOPEN.category,
  color: CANOPEN.color,
  icon: "canlin-pdo.svg",
  paletteLabel: "pdo in",
  inputs: 0,
  outputs: 1,
  defaults: {
    name: { value: "" },
    version: { value: 1 },
    device: { value: "", type: "canlin-device", required: true },
    pdo: { value: 1, validate: checkedBy(readPdoNumber) },
    output: { value: "object", validate: checkedBy(readOutputForm) },
    rateLimitMs: { value: "", validate: checkedBy(readRateLimit) },
    mapping: { value: [], validate: checkedBy(readTypedMapping) },
    cobId: { value: "", validate: blankOr((value) => readCanId(value, "The COB-ID")) },
  },
  label() {
    return label(this, "pdo in", this.pdo);
  },
  labelStyle,
  oneditprepare() {
    prepareForm.call(this);
    const stored: unknown[] = Array.isArray(this.mapping) ? this.mapping : [];
    stored.forEach(addRow);
    $("#canlin-pdo-source")
      .val(stored.length > 0 ? "typed" : "device")
      .on("change", refresh);
    rows().on("input change", refresh);
    $("#canlin-pdo-add").on("click", () => {
      addRow({});
      refresh();
    });
    refresh();
  },
  oneditsave() {
    this.mapping = mapping();
  },
});
