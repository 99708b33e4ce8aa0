/** Reads a DBC statement by statement, in any order, and passes over those that say nothing about frames. */
import { invalidFile } from "../../core/file-text";
import { Warnings } from "../../core/warnings";
import {
  UNWANTED_ATTRIBUTES,
  notesFor,
  readAttribute,
  readDefault,
  readDefinition,
  readFileId,
  readSignalKey,
} from "./attributes";
import { Cursor, MAX_NAME_LENGTH } from "./cursor";
import type { Declarations, FrameDeclaration, SignalDeclaration } from "./declarations";

interface Reading extends Declarations {
  /** Few files refer to their tables, so one of plain labels stays text until then. */
  readonly valueTables: Map<string, ReadonlyMap<number, string> | string>;
  /** The one that signals belong to. An unknown statement ends it, since that may be a mistyped BO_. */
  frame?: FrameDeclaration;
}

/** Gives false if the rest of the statement is of no use. */
type Statement = (cursor: Cursor, file: Reading) => boolean;

const IGNORED = `VERSION BS_ BU_ BO_TX_BU_ EV_ EV_DATA_ ENVVAR_DATA_ SGTYPE_ SGTYPE_VAL_ SIG_TYPE_REF_ SIG_GROUP_
  SIGTYPE_VALTYPE_ BA_DEF_SGTYPE_ BA_SGTYPE_ BA_DEF_REL_ BA_DEF_DEF_REL_ BA_REL_ BU_SG_REL_ BU_EV_REL_ BU_BO_REL_
  CAT_DEF_ CAT_ FILTER NS_DESC_`.split(/\s+/);

/** Of the statements without a ";", only the list of nodes runs over several lines. */
const ONE_LINE = new Set(["VERSION", "BS_"]);

const STATEMENTS = new Map<string, Statement>([
  ...IGNORED.map((keyword): [string, Statement] => [keyword, () => false]),
  ["NS_", skipSymbols],
  ["BO_", readFrame],
  ["SG_", readSignal],
  ["CM_", skipComment],
  ["BA_DEF_", readDefinition],
  ["BA_DEF_DEF_", readDefault],
  ["BA_", readAttribute],
  ["VAL_TABLE_", readValueTable],
  ["VAL_", readSignalLabels],
  ["SIG_VALTYPE_", readValueType],
  ["SG_MUL_VAL_", readMultiplexing],
]);

const SYMBOLS_LINE = /\s*[A-Z_][A-Z_ \t]*(?=\n|$)/y;
const NAME_ON_THIS_LINE = /[ \t\xa0]{0,255}[\p{L}\w]/uy;
const RECEIVERS = /[\p{L}\p{M}\w, \t\xa0]{0,65536}/uy;
const LINE_END = /;?[ \t]*(?:\n|\/\/|$)/y;
const MORE_RECEIVERS = /(?<=,[ \t]{0,80})\n(?!\s*[A-Z_]+_\s)/y;
const MULTIPLEX_MARK = /^(?:m(\d*))?(M?)$/;
const PLAIN_LABEL = / +(-?\d{1,15}) "([^"\\\n]*)"/y;
const PLAIN_TABLE = new RegExp(`(?:${PLAIN_LABEL.source}){1,1024} *;`, "y");
const PLAIN_NUMBER = String.raw`(-?\d{1,40}(?:\.\d{1,40})?(?:[eE][+-]0?\d\d)?)`;
/** A signal as tools write it, without multiplexing. One match reads it several times faster than its 20 parts. */
const PLAIN_SIGNAL = new RegExp(
  String.raw` (\w{1,${MAX_NAME_LENGTH}}) : (\d{1,4})\|(\d{1,4})@([01])([+-]) \(${PLAIN_NUMBER},${PLAIN_NUMBER}\) ` +
    String.raw`\[${PLAIN_NUMBER}\|${PLAIN_NUMBER}\] "([^"\\\n]*)" [\w, ]{0,1024}\w(?=\n)`,
  "y",
);
const NO_NODE = "Vector__XXX";

export function readDeclarations(text: string): Declarations {
  const cursor = new Cursor(text);
  const file: Reading = {
    frames: [],
    notes: new Map(),
    attributeDefaults: new Map(),
    attributeChoices: new Map(),
    valueTables: new Map(),
    warnings: new Warnings(),
  };
  let started = false;
  let skipping = false;
  while (cursor.peek() !== "") {
    if (started && !skipping && cursor.take(UNWANTED_ATTRIBUTES) !== undefined) continue;
    const keyword = cursor.optionalName() ?? "";
    const statement = STATEMENTS.get(keyword);
    if (statement) {
      started = true;
      skipping = !statement(cursor, file) && !cursor.skipStatement() && !ONE_LINE.has(keyword);
    } else if (!started) {
      throw invalidFile("This is not a DBC file, which starts with a keyword such as VERSION or BO_", cursor.line);
    } else if (skipping) {
      skipping = !cursor.skipStatement();
    } else if (/^[A-Z][A-Z_]*_$/.test(keyword)) {
      file.warnings.add(cursor.line, "Left out a statement that is unknown");
      delete file.frame;
      skipping = !cursor.skipStatement();
    } else if (keyword !== "" || !cursor.accept(";")) {
      throw invalidFile("Expected a keyword such as BO_, SG_ or CM_", cursor.line);
    }
  }
  if (!started) throw invalidFile("The file is empty, not a DBC");
  return file;
}

/** NS_ lists keywords, which must not be taken for statements. */
function skipSymbols(cursor: Cursor): boolean {
  cursor.skipStatement();
  while (cursor.take(SYMBOLS_LINE) !== undefined);
  return true;
}

/** BO_ 256 EngineData: 8 Engine */
function readFrame(cursor: Cursor, file: Reading): boolean {
  const line = cursor.line;
  const fileId = readFileId(cursor);
  const name = cursor.name("the frame's name");
  cursor.expect(":");
  const length = cursor.unsigned("the frame's length in bytes");
  const sender = cursor.sees(NAME_ON_THIS_LINE) ? cursor.name("the sender") : NO_NODE;
  file.frame = { line, fileId, name, length, publisher: sender === NO_NODE ? "" : sender, signals: [] };
  file.frames.push(file.frame);
  skipNodes(cursor);
  return true;
}

/** SG_ Speed m3 : 0|16@1+ (0.25,0) [0|16000] "rpm" Dashboard,Gearbox */
function readSignal(cursor: Cursor, file: Reading): boolean {
  const line = cursor.line;
  const { frame } = file;
  if (!frame) throw invalidFile("Expected a frame (BO_) above this signal", line);
  const plain = cursor.match(PLAIN_SIGNAL);
  frame.signals.push(plain ? plainSignal(plain, line) : anySignal(cursor, line));
  return true;
}

function plainSignal(parts: RegExpExecArray, line: number): SignalDeclaration {
  return {
    line,
    name: parts[1]!,
    startBit: +parts[2]!,
    bitLength: +parts[3]!,
    byteOrder: parts[4] === "1" ? "little" : "big",
    signed: parts[5] === "-",
    factor: +parts[6]!,
    offset: +parts[7]!,
    min: +parts[8]!,
    max: +parts[9]!,
    unit: parts[10]!,
    isMultiplexer: false,
    multiplexValue: undefined,
  };
}

function anySignal(cursor: Cursor, line: number): SignalDeclaration {
  const name = cursor.name("the signal's name");
  const mark = MULTIPLEX_MARK.exec(cursor.optionalName() ?? "");
  if (!mark) throw cursor.expected('":", or a multiplexing mark such as M or m1');
  cursor.expect(":");
  const startBit = cursor.unsigned("the start bit", 0xffff);
  cursor.expect("|");
  const bitLength = cursor.unsigned("the length in bits", 0xffff);
  cursor.expect("@");
  const byteOrder = cursor.unsigned("the byte order, 0 or 1", 1) === 1 ? "little" : "big";
  const signed = cursor.accept("-");
  if (!signed && !cursor.accept("+")) throw cursor.expected('"+" or "-"');
  cursor.expect("(");
  const factor = cursor.finite("the factor");
  cursor.expect(",");
  const offset = cursor.finite("the offset");
  cursor.expect(")");
  cursor.expect("[");
  const min = cursor.number("the minimum");
  cursor.expect("|");
  const max = cursor.number("the maximum");
  cursor.expect("]");
  const unit = cursor.text("the unit");
  skipNodes(cursor);
  return {
    line,
    name,
    startBit,
    bitLength,
    byteOrder,
    signed,
    factor,
    offset,
    min,
    max,
    unit,
    // A bare "m" is a common slip for "M".
    isMultiplexer: mark[2] === "M" || mark[1] === "",
    multiplexValue: mark[1] ? Number(mark[1]) : undefined,
  };
}

function skipNodes(cursor: Cursor): void {
  do cursor.take(RECEIVERS);
  while (cursor.take(MORE_RECEIVERS) !== undefined);
  if (!cursor.sees(LINE_END)) throw cursor.expected("the names of nodes, and then the end of the line");
}

/** CM_ SG_ 256 Speed "Text"; */
function skipComment(cursor: Cursor): boolean {
  for (let words = 0; words < 3; words++) cursor.optionalName();
  cursor.skipComment();
  return true;
}

/** VAL_TABLE_ OnOff 0 "Off" 1 "On"; */
function readValueTable(cursor: Cursor, file: Reading): boolean {
  file.valueTables.set(cursor.name("the table's name"), cursor.take(PLAIN_TABLE) ?? readLabels(cursor, file));
  return true;
}

/** VAL_ 256 State 0 "Off" 1 "On"; or with a table's name. Without an id, it is about an environment variable. */
function readSignalLabels(cursor: Cursor, file: Reading): boolean {
  if (!/\d/.test(cursor.peek())) return false;
  const notes = notesFor(file, readSignalKey(cursor), cursor.line);
  if (cursor.sees(/[ \t]+[a-z_]/iy)) {
    const name = cursor.name("a table's name");
    let table = file.valueTables.get(name);
    if (typeof table === "string") file.valueTables.set(name, (table = readLabels(new Cursor(table), file)));
    if (table) notes.labels = table;
    else file.warnings.add(cursor.line, "Left out labels from a value table that is not defined above");
    cursor.endStatement();
  } else {
    notes.labels = readLabels(cursor, file);
  }
  return true;
}

function readLabels(cursor: Cursor, file: Reading): Map<number, string> {
  const labels = new Map<number, string>();
  // Nearly all labels have the plain form, which is read several times faster.
  for (let pair = cursor.match(PLAIN_LABEL); pair; pair = cursor.match(PLAIN_LABEL)) labels.set(+pair[1]!, pair[2]!);
  for (let numeral = cursor.optionalNumeral(); numeral !== undefined; numeral = cursor.optionalNumeral()) {
    const raw = Number(numeral);
    const label = cursor.text("a label");
    if (Math.abs(raw) <= Number.MAX_SAFE_INTEGER) labels.set(raw, label);
    else file.warnings.add(cursor.line, "Left out a label for a value beyond 2^53");
  }
  cursor.endStatement();
  return labels;
}

/** SIG_VALTYPE_ 256 Speed : 1; where 1 is a float and 2 a double. */
function readValueType(cursor: Cursor, file: Reading): boolean {
  const notes = notesFor(file, readSignalKey(cursor), cursor.line);
  cursor.accept(":");
  notes.isFloat = cursor.unsigned("the value type, 0, 1 or 2", 2) > 0;
  cursor.endStatement();
  return true;
}

/** SG_MUL_VAL_ 256 Speed Page 1-1, 3-5; */
function readMultiplexing(cursor: Cursor, file: Reading): boolean {
  const notes = notesFor(file, readSignalKey(cursor), cursor.line);
  const multiplexer = cursor.name("the multiplexer's name");
  notes.multiplexing ??= { multiplexer, ranges: [] };
  if (notes.multiplexing.multiplexer !== multiplexer) throw invalidFile("A signal has two multiplexers", cursor.line);
  do {
    const from = cursor.unsigned("a range such as 1-3");
    cursor.expect("-");
    notes.multiplexing.ranges.push([from, cursor.unsigned("a range such as 1-3")]);
  } while (cursor.accept(","));
  cursor.endStatement();
  return true;
}
