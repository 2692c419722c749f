// The PostgreSQL column for one of SQLite's.
import {
  fromHex,
  quoteText,
  toColumnType,
  unquote,
} from "../../../conn/internal.ts";
import type { Column } from "../schema.ts";
import type { Form } from "../values/form.ts";
import { parseType } from "../values/forms.ts";
import { ifItFits } from "../values/misfit.ts";
import { toSqliteNumber } from "../values/numbers.ts";

/**
 * The type for a declared one. It is missing where the declaration says too little,
 * as for a blob, whose column SQLite lets hold text just as well.
 */
export function postgresType(declared: string): string | undefined {
  const { name, modifiers, isArray } = parseType(declared.toLowerCase());
  const scalar = scalarType(
    name,
    modifiers,
    /\bwith time zone/i.test(declared),
  );
  if (!isArray) return scalar === "bytea" ? undefined : scalar;
  return `${scalar ?? "text"}[]`;
}

function scalarType(
  name: string,
  [size, scale = 0]: readonly number[],
  hasZone: boolean,
): string | undefined {
  if (/^(?:uuid|guid|uniqueidentifier)$/.test(name)) return "uuid";
  if (/^(?:json|jsonb|interval)$/.test(name)) return name;
  if (/^time(?: without time zone)?$/.test(name)) return "time";
  if (/^(?:datetime2|smalldatetime)$/.test(name)) return "timestamp";
  if (name === "datetimeoffset") return "timestamptz";
  if (/^(?:small)?money$/.test(name)) return "numeric";
  if (/binary$/.test(name)) return "bytea";
  switch (toColumnType(name).kind) {
    case "boolean":
      return "bool";
    case "timestamp":
      return hasZone || name === "timestamptz" ? "timestamptz" : "timestamp";
    case "date":
      return "date";
    case "integer":
      // Each of SQLite's integers has 64 bits, and INTEGER is its name for them all.
      return /^(?:smallint|tinyint|int2)$/.test(name) ? "int2" : "int8";
    case "text":
      // `char(n)` would add spaces.
      return name.includes("char") && size >= 1 && size <= 10_485_760
        ? `varchar(${size})`
        : "text";
    case "blob":
      return "bytea";
    case "real":
      return "float8";
    case "numeric":
      return size >= 1 && size <= 1000 && scale >= 0 && scale <= size
        ? `numeric(${size},${scale})`
        : "numeric";
  }
}

/** The type for a column that holds values of these storage classes. */
export function typeForValues(
  classes: readonly string[],
  declared: string,
): string {
  if (classes.includes("blob")) return "bytea";
  if (classes.includes("text")) return "text";
  if (classes.includes("real")) return "float8";
  if (classes.includes("integer")) return "int8";
  return /blob|bytea|binary/i.test(declared) ? "bytea" : "text";
}

const NOW =
  /^(?:current_timestamp|datetime\('now'\)|strftime\('%Y-%m-%d[ T]%H:%M:%[fS]Z?', ?'now'\))$/i;
const TODAY = /^(?:current_date|date\('now'\))$/i;
const UTC_NOW = "(now() AT TIME ZONE 'UTC')";

/** The SQL for the default of `column` in a column of `type`, if there is one. */
export function postgresDefault(
  column: Column,
  type: string,
  form: Form,
): string | undefined {
  const sql = column.default!.replace(/^\(+([^()]*)\)+$/, "$1").trim();
  if (NOW.test(sql) || /^unixepoch\((?:'now')?\)$/i.test(sql)) {
    if (type === "timestamptz") return "CURRENT_TIMESTAMP";
    if (type === "timestamp") return UTC_NOW;
    if (/^u/i.test(sql)) return "floor(extract(epoch FROM now()))";
    const isText = /^(?:text|varchar)/.test(type) && !/^s/i.test(sql);
    return isText ? `to_char(${UTC_NOW}, 'YYYY-MM-DD HH24:MI:SS')` : undefined;
  }
  if (TODAY.test(sql)) return `${UTC_NOW}::date`;
  if (/^current_time$/i.test(sql)) return `${UTC_NOW}::time(0)`;
  const value = literalValue(sql);
  // As text, SQLite writes 1.0 with its point, and 1e3 too.
  const isWholeFloat = Number.isInteger(value) && /^[^a-z]*[.e]/i.test(sql);
  if (isWholeFloat && /^(?:text|varchar)/.test(type)) return undefined;
  const text = value === undefined
    ? undefined
    : ifItFits(() => form.fromSqlite(value));
  return text === undefined ? undefined : quoteText(text);
}

/** SQLite takes a default in double quotes, or a bare word, for a string. */
function literalValue(sql: string): unknown {
  if (/^(?:true|false)$/i.test(sql)) return Number(/^t/i.test(sql));
  if (/^[+-]?[\d.]+(?:e[+-]?\d+)?$/i.test(sql)) return toSqliteNumber(sql);
  if (/^x'[\da-f]*'$/i.test(sql)) return fromHex(sql.slice(2, -1));
  const isString = /^(?:'(?:[^']|'')*'|"(?:[^"]|"")*"|[a-z_]\w*)$/i.test(sql);
  return isString ? unquote(sql) : undefined;
}
