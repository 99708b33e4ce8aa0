/** Typed, named values as data. One list of fields drives validation, the editor's form and the reference docs. */
import { either, hex, show } from "./text";
import {
  invalid,
  isBlank,
  isRecord,
  mustBe,
  readBoolean,
  readBytes,
  readChoice,
  readHex,
  readInteger,
  readNumber,
  readText,
} from "./values";

export type FieldType =
  | { readonly type: "integer" | "number"; readonly min: number; readonly max: number }
  /** Text is read as hex, with or without `0x`. */
  | { readonly type: "hex"; readonly max: number }
  | { readonly type: "boolean" }
  | { readonly type: "choice"; readonly choices: readonly (string | number)[] }
  | { readonly type: "bytes"; readonly minLength?: number; readonly maxLength: number }
  | { readonly type: "text"; readonly pattern?: string; readonly example?: string }
  /** An array, or text with commas. */
  | { readonly type: "list"; readonly of: FieldType; readonly maxLength: number };

export type Field = FieldType & {
  /** One line for the dialog and the docs. */
  readonly help: string;
  readonly label?: string;
  readonly default?: string | number | boolean;
  /** Without a default, a field is required unless this is set. */
  readonly optional?: true;
};

export type Fields = Readonly<Record<string, Field>>;

type ValueOf<F> = F extends { type: "integer" | "number" | "hex" }
  ? number
  : F extends { type: "boolean" }
    ? boolean
    : F extends { choices: readonly (infer Choice)[] }
      ? Choice
      : F extends { type: "bytes" }
        ? Uint8Array
        : F extends { of: infer Item }
          ? ValueOf<Item>[]
          : string;

export type ValuesOf<F extends Fields> = {
  [Name in keyof F]: ValueOf<F[Name]> | (F[Name] extends { optional: true } ? undefined : never);
};

export function describeType(field: FieldType): string {
  switch (field.type) {
    case "integer":
    case "number":
      return `${field.min} to ${field.max}`;
    case "hex":
      return `hex, 0 to ${hex(field.max, 1)}`;
    case "boolean":
      return "true or false";
    case "choice":
      return either(field.choices);
    case "bytes":
      return `${field.minLength === field.maxLength ? "" : `${field.minLength ?? 0} to `}${field.maxLength} bytes`;
    case "text":
      return field.example === undefined ? "text" : `text like ${field.example}`;
    case "list":
      return `a list of up to ${field.maxLength} (${describeType(field.of)})`;
  }
}

export function readField(field: FieldType, value: unknown, name: string): unknown {
  switch (field.type) {
    case "integer":
      return readInteger(value, name, field.min, field.max);
    case "number":
      return readNumber(value, name, field.min, field.max);
    case "hex":
      return readHex(value, name, field.max);
    case "boolean":
      return readBoolean(value, name);
    case "choice":
      return readChoice(value, name, field.choices);
    case "bytes": {
      const bytes = readBytes(value, name);
      if (bytes.length >= (field.minLength ?? 0) && bytes.length <= field.maxLength) return bytes;
      throw mustBe(name, describeType(field), bytes.length);
    }
    case "text": {
      const text = readText(value, name);
      if (field.pattern === undefined || new RegExp(`^(?:${field.pattern})$`).test(text)) return text;
      throw mustBe(name, describeType(field), value);
    }
    case "list": {
      const items = typeof value === "string" ? value.split(",") : typeof value === "number" ? [value] : value;
      if (!Array.isArray(items) || items.length > field.maxLength) throw mustBe(name, describeType(field), value);
      return Array.from(items, (item, i) => readField(field.of, item, `${name}[${i}]`));
    }
  }
}

/** Reads every field from `input`. An unknown name is refused, since a misspelt one would leave a default in force. */
export function readFields<const F extends Fields>(fields: F, input: unknown, owner: string): ValuesOf<F> {
  const names = Object.keys(fields);
  const given = isBlank(input) ? {} : input;
  if (!isRecord(given)) {
    const expected = names.length === 0 ? "no values" : `an object with ${names.join(", ")}`;
    throw invalid(`${owner} takes ${expected}, but got ${show(input)}`);
  }
  const unknown = Object.keys(given).find((name) => !Object.hasOwn(fields, name));
  if (unknown !== undefined) {
    throw invalid(`${owner} has no ${show(unknown)}; it takes ${names.join(", ") || "no values"}`);
  }

  const values: Record<string, unknown> = {};
  for (const [name, field] of Object.entries(fields)) {
    const value = isBlank(given[name]) ? field.default : given[name];
    if (value !== undefined) values[name] = readField(field, value, `${owner}: ${name}`);
    else if (!field.optional) throw invalid(`${owner} needs ${name}: ${describeType(field)}`);
  }
  return values as ValuesOf<F>;
}

/** Checks the values that are there. The others may still come from elsewhere. */
export function checkGivenFields(fields: Fields, input: unknown, owner: string): void {
  const optional = Object.entries(fields).map(([name, field]) => [name, { ...field, optional: true }] as const);
  readFields(Object.fromEntries(optional), input, owner);
}
