// Turning JavaScript values into the text that PostgreSQL reads.
import { types } from "node:util";
import { isPlainObject, snapshot } from "../base/objects.ts";
import type { ColumnType } from "../seam/tables.ts";
import { encodeElements } from "../values/arrays.ts";
import * as checks from "../values/checks.ts";
import type { Conversion } from "../values/conversion.ts";
import { toHex } from "../values/hex.ts";
import { toJson } from "../values/json.ts";
import { keepingForm } from "../values/stored_form.ts";
import {
  finerDigits,
  preciseDate,
  toDate,
  toDay,
  toIsoText,
} from "../values/time.ts";
import { JSON_ARRAY_TYPES, kindOf, TEXT_ARRAY_TYPES } from "./column_types.ts";

/** Writes encoded values as an array literal. */
export function encodeList(values: readonly unknown[]): string {
  const items = values.map((value) => {
    if (value === null) return "NULL";
    if (typeof value === "string") {
      const isPlain = !value.includes('"') && !value.includes("\\");
      return `"${isPlain ? value : value.replace(/["\\]/g, "\\$&")}"`;
    }
    if (value instanceof Uint8Array) return `"\\\\x${toHex(value)}"`;
    return Array.isArray(value) ? encodeList(value) : String(value);
  });
  return `{${items.join(",")}}`;
}

/**
 * An array or a boolean in a raw query. Its text depends on the type of its
 * parameter, so it is encoded only once the server has said which that is.
 */
class UntypedValue {
  constructor(
    readonly value: readonly unknown[] | boolean,
    readonly label: string,
    readonly conversion: Conversion,
  ) {}
}

export function needsParameterType(value: unknown): value is UntypedValue {
  return typeof value === "object" && value instanceof UntypedValue;
}

/** Encodes each array and boolean among `values` for the type of its parameter. */
export function encodeForTypes(
  values: readonly unknown[],
  types: readonly number[],
): unknown[] {
  return values.map((it, index) => {
    if (!needsParameterType(it)) return it;
    const { value, label, conversion, conversion: { log } } = it;
    // SQLite binds an array as JSON text, so a text column gets that here too.
    const kind = kindOf(types[index]);
    if (kind === "json" || kind === "text") return toJson(value, label, log);
    // As on SQLite, 1 and 0 suit both a boolean and an integer.
    if (typeof value === "boolean") return Number(value);
    const isJson = JSON_ARRAY_TYPES.includes(types[index]);
    const isText = TEXT_ARRAY_TYPES.includes(types[index]);
    const encode = (item: unknown): unknown => {
      if (isJson) return toJson(item, label, log);
      if (typeof item !== "boolean") return encodeRaw(item, label, conversion);
      return isText || conversion.driverTypes ? item : Number(item);
    };
    return encodeList(encodeElements(value, label, encode, isJson));
  });
}

/** Encodes a value by its JavaScript type. */
export function encodeRaw(
  value: unknown,
  label: string,
  conversion: Conversion,
): unknown {
  switch (typeof value) {
    case "string":
      return checks.checkText(value, label);
    case "bigint":
      return checks.checkInt64(value, label);
    case "number":
      return value;
    case "boolean":
      return conversion.driverTypes
        ? value
        : new UntypedValue(value, label, conversion);
  }
  if (value === null) return null;
  if (types.isDate(value)) {
    return toTimestamp(value, label, conversion.driverTypes);
  }
  if (checks.isBytes(value)) return checks.toBytes(value, label);
  if (Array.isArray(value)) {
    return new UntypedValue(snapshot(value), label, conversion);
  }
  if (conversion.driverTypes && hasToPostgres(value)) return value.toPostgres();
  return isPlainObject(value)
    ? toJson(value, label, conversion.log)
    : checks.refuse(value, label, checks.BINDABLE);
}

/** `pg`'s own objects, such as its intervals, know their text. */
function hasToPostgres(value: unknown): value is { toPostgres(): unknown } {
  return typeof (value as { toPostgres?: unknown })?.toPostgres === "function";
}

/** With `local`, a column without a zone gets the local time, as `pg` would do. */
function toTimestamp(value: unknown, label: string, local: boolean): string {
  if (typeof value === "string" && (local || FAR_TIMESTAMP.test(value))) {
    return checks.checkText(value, label);
  }
  if (value === Infinity) return "infinity";
  if (value === -Infinity) return "-infinity";
  let date = toDate(value, label);
  const time = date.getTime();
  if (!local && time >= 0 && time < YEAR_10000) {
    const iso = toIsoText(date);
    const end = iso.endsWith(".000Z") ? 19 : -1;
    return `${iso.slice(0, 10)} ${iso.slice(11, end)}+00`;
  }
  let zone = "+00";
  if (local) {
    const minutes = -Math.round(date.getTimezoneOffset());
    const clock = new Date(Math.abs(minutes) * 60_000).toISOString();
    zone = (minutes < 0 ? "-" : "+") + clock.slice(11, 16);
    date = preciseDate(date.getTime() + minutes * 60_000, finerDigits(date));
  }
  const year = date.getUTCFullYear();
  const digits = `${year > 0 ? year : 1 - year}`.padStart(4, "0");
  const rest = toIsoText(date).replace(/^.\d+|(?:\.000)?Z$/g, "").replace(
    "T",
    " ",
  );
  return `${digits}${rest}${zone}${year > 0 ? "" : " BC"}`;
}

const YEAR_10000 = Date.UTC(10_000, 0);

/** Timestamps past the last Date, which are read as text. */
const FAR_TIMESTAMP = /^(?:-?infinity|2[7-9]\d{4}-[\d :.+-]+)$/;

/** Dates outside the years 1 to 9999, which only PostgreSQL can hold. */
const FAR_DAY = /^(?:-?infinity|\d{5,7}-\d\d-\d\d|\d{4}-\d\d-\d\d BC)$/;

function scalarEncoder(
  column: ColumnType,
  label: string,
  conversion: Conversion,
): checks.Encoder {
  switch (column.kind) {
    case "integer":
      return (value) => checks.toInteger(value, label);
    case "real":
      // `pg` would send -0 as 0.
      return (value) =>
        Object.is(value, -0) ? "-0" : checks.toReal(value, label);
    case "numeric":
      return (value) => checks.toDecimal(value, label);
    case "boolean":
      return (value) => checks.toBoolean(value, label);
    case "timestamp":
      return (value) => toTimestamp(value, label, conversion.driverTypes);
    case "date":
      return (value) =>
        conversion.driverTypes
          ? toTimestamp(value, label, true)
          : typeof value === "string" && FAR_DAY.test(value)
          ? value
          : toDay(value, label);
    case "json":
      return keepingForm(
        "PostgreSQL's json",
        (it) => toJson(it, label, conversion.log),
      );
    case "blob":
      return (value) => checks.toBytes(value, label);
    case "text":
    case "other":
      return (value) =>
        conversion.driverTypes && hasToPostgres(value)
          ? value.toPostgres()
          : checks.toText(value, label);
  }
}

/** Encodes by declared type. */
export function encoder(
  column: ColumnType,
  label: string,
  conversion: Conversion,
): checks.Encoder {
  const encode = scalarEncoder(column, label, conversion);
  if (!column.isArray) return encode;
  const isJson = column.kind === "json";
  return keepingForm(
    `PostgreSQL's ${column.kind}[]`,
    (value) => encodeList(encodeElements(value, label, encode, isJson)),
  );
}
