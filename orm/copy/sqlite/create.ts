// The SQLite column for one of PostgreSQL's.
import {
  quoteText,
  type SqliteValue,
  type TimestampFormat,
  toHex,
  unquote,
} from "../../../conn/internal.ts";
import type { Column } from "../schema.ts";
import type { Form } from "../values/form.ts";
import { parseType } from "../values/forms.ts";
import { ifItFits } from "../values/misfit.ts";
import { plainDecimal } from "../values/numbers.ts";

/** Any other type is `text`. Under its own name, SQLite could make numbers of it. */
const TYPES: ReadonlyMap<string, string> = new Map(Object.entries({
  int2: "smallint",
  int4: "integer",
  int8: "bigint",
  float4: "real",
  float8: "double precision",
  numeric: "numeric",
  bool: "boolean",
  varchar: "varchar",
  bpchar: "char",
  bytea: "blob",
  uuid: "uuid",
  json: "json",
  jsonb: "jsonb",
  timestamp: "timestamp",
  timestamptz: "timestamptz",
  date: "date",
  time: "time",
}));

/** A type that Mortise reads on SQLite as it reads the column's on PostgreSQL. */
export function sqliteType({ type, labels }: Column): string {
  const { name, modifiers, isArray } = parseType(type);
  const known = labels ? undefined : TYPES.get(name);
  // SQLite's grammar has no brackets after parentheses.
  if (isArray) return `${known ?? "text"}[]`;
  if (!known) return "text";
  return modifiers.length > 0 ? `${known}(${modifiers})` : known;
}

/** Whether SQLite has a type of that meaning, and does not just keep the text. */
export function hasSqliteType({ type, labels }: Column): boolean {
  const { name, isArray } = parseType(type);
  return labels ? !isArray : TYPES.has(name) || name === "text";
}

const NOW =
  /^\(?(?:now\(\)|CURRENT_TIMESTAMP|LOCALTIMESTAMP|(?:transaction|statement|clock)_timestamp\(\)|timezone\('utc'::text, now\(\)\))(?:\(\d\))?(?: AT TIME ZONE 'utc'::text)?\)?$/i;
const TODAY =
  /^(?:CURRENT_DATE|\('now'::text\)::date|\(\(now\(\) AT TIME ZONE 'utc'::text\)\)::date)$/i;
/** A cast that may round a number or cut a string. */
const LOSSY_CAST =
  /\.\d*'?\)?::(?:smallint|integer|bigint)\b|::[\w ]+\([\d,]+\)[^']*$/;
/** A string or a number, with any casts. */
const LITERAL =
  /^\(?('(?:[^']|'')*'|-?[\d.]+|true|false)\)?(?:::[\w ."]+(?:\([\d,]+\))?[a-z ]*(?:\[\])?)*$/;

const NOW_IN: Record<TimestampFormat, string> = {
  sql: "CURRENT_TIMESTAMP",
  iso: "(strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
  unix: "(unixepoch())",
  unix_ms: "(unixepoch() * 1000)",
};

/** The SQL for the default of `column` on SQLite, if there is one. */
export function sqliteDefault(
  column: Column,
  form: Form,
  format: TimestampFormat,
): string | undefined {
  const sql = column.default!;
  if (/^NULL::[^']*$/.test(sql)) return "NULL";
  if (NOW.test(sql) || TODAY.test(sql)) {
    if (column.type === "date") return "CURRENT_DATE";
    const isNow = column.type.startsWith("timestamp") && NOW.test(sql);
    return isNow ? NOW_IN[format] : undefined;
  }
  const literal = /^ARRAY\[\]::[\w ]+\[\]$/.test(sql)
    ? "{}"
    : LITERAL.exec(sql)?.[1];
  if (literal === undefined || LOSSY_CAST.test(sql)) return undefined;
  const isWord = column.type === "bool" && /^(?:true|false)$/.test(literal);
  const text = isWord ? literal[0] : unquote(literal);
  const { toSqlite, fromSqlite, normalize = String } = form;
  if (!toSqlite) return quoteText(text);
  return ifItFits(() => {
    const stored = toSqlite(text);
    // Like a row's value, it must read back as it was. PostgreSQL converts a literal of
    // another type, as when it rounds 1.7 to an integer, and SQLite would not.
    const [before, after] = [text, fromSqlite(stored)]
      .map((it) => plainDecimal(normalize(it)));
    return before === after ? toLiteral(stored) : undefined;
  });
}

function toLiteral(value: SqliteValue): string {
  if (value instanceof Uint8Array) return `x'${toHex(value)}'`;
  if (typeof value === "string") return quoteText(value);
  return String(value).replace("Infinity", "9e999");
}
