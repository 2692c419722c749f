// Which PostgreSQL type has which form on SQLite.
import type { Column } from "../schema.ts";
import { arrayForm } from "./arrays.ts";
import type { Form, TimeSettings } from "./form.ts";
import { INTERVAL } from "./intervals.ts";
import { JSON_TEXT, JSONB } from "./json.ts";
import {
  BOOLEAN,
  DOUBLE,
  integerForm,
  numericForm,
  SINGLE,
} from "./numbers.ts";
import { BYTES, enumForm, textForm, UUID } from "./text.ts";
import { dateForm, TIME, timestampForm } from "./time.ts";

/** The parts of a type such as `numeric(10,2)[]`. */
interface ParsedType {
  readonly name: string;
  readonly modifiers: readonly number[];
  readonly isArray: boolean;
}

export function parseType(type: string): ParsedType {
  const modifiers = /\(([\d\s,-]+)\)/.exec(type)?.[1].split(",") ?? [];
  return {
    name: type.replace(/\s*[([].*/s, ""),
    modifiers: modifiers.map(Number),
    isArray: type.endsWith("]"),
  };
}

/** Whether a number that SQLite has for this type counts some unit of time. */
export function isInstant(type: string): boolean {
  return /^(?:timestamp(?:tz)?|date)$/.test(parseType(type).name);
}

/** The form for a column of PostgreSQL. */
export function formOf(
  { type, labels }: Pick<Column, "type" | "labels">,
  time: TimeSettings,
): Form {
  const parsed = parseType(type);
  const form = labels ? enumForm(labels) : scalarForm(parsed, time);
  return parsed.isArray ? arrayForm(form, parsed.name) : form;
}

function scalarForm({ name, modifiers }: ParsedType, time: TimeSettings): Form {
  switch (name) {
    case "int2":
    case "int4":
    case "int8":
      return integerForm(8 * Number(name[3]));
    case "float4":
      return SINGLE;
    case "float8":
      return DOUBLE;
    case "numeric":
      return numericForm(modifiers[0], modifiers[1]);
    case "bool":
      return BOOLEAN;
    case "varchar":
    case "bpchar":
      return textForm(modifiers[0], name === "bpchar");
    case "bytea":
      return BYTES;
    case "uuid":
      return UUID;
    case "json":
      return JSON_TEXT;
    case "jsonb":
      return JSONB;
    case "timestamp":
    case "timestamptz":
      return timestampForm(time, name === "timestamptz" ? "+00" : "");
    case "date":
      return dateForm(time);
    case "time":
      return TIME;
    case "interval":
      return INTERVAL;
    default:
      return textForm();
  }
}
