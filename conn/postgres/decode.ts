// Turning the text that PostgreSQL sends into JavaScript values.
import { parse as parseArray } from "postgres-array";
import { attempt } from "../base/awaitable.ts";
import type { ColumnKind, ColumnType } from "../seam/tables.ts";
import { isDecimal } from "../values/checks.ts";
import type { Conversion } from "../values/conversion.ts";
import { fromHex } from "../values/hex.ts";
import { parseJson } from "../values/json.ts";
import type { Decoder } from "../values/rows.ts";
import { rememberingForm } from "../values/stored_form.ts";
import { parseTimestamp, toIsoText } from "../values/time.ts";
import { JSONB_TYPE, kindOf } from "./column_types.ts";

export type Parser = (text: string) => unknown;

const asText: Parser = (text) => text;

function parseBytes(text: string): Uint8Array {
  if (text.startsWith("\\x")) return fromHex(text.slice(2));
  // The server has bytea_output = escape.
  const bytes = text.replace(
    /\\(\\|\d{3})/g,
    (_, code) => code === "\\" ? code : String.fromCharCode(parseInt(code, 8)),
  );
  return Uint8Array.from(bytes, (char) => char.charCodeAt(0));
}

export const PARSERS: Partial<Record<ColumnKind, Parser>> = {
  boolean: (text) => text === "t",
  blob: parseBytes,
  integer(text) {
    const number = Number(text);
    return Number.isSafeInteger(number) ? number : BigInt(text);
  },
  json: rememberingForm("PostgreSQL's json", parseJson),
  real: Number,
  timestamp: (text) =>
    parseTimestamp(text) ??
      (text.endsWith("infinity") ? Number(text.replace("inf", "Inf")) : text),
};

/** Numbers such as 1.50, or with many digits. `jsonb` keeps no other spelling. */
const UNUSUAL_NUMBER = /\.\d*0(?!\d)|\d[\d.]{15}/;

/** An object that gives the same `jsonb` when it is written need not remember its text. */
const parseJsonb: Parser = (text) =>
  text[0] === "{" && !UNUSUAL_NUMBER.test(text)
    ? JSON.parse(text)
    : PARSERS.json!(text);

function parseTimestampAsText(text: string): string {
  const date = parseTimestamp(text);
  return date ? toIsoText(date) : text;
}

/**
 * Converts what was read as the type `oid` further, to `type`: the `numeric` of a
 * sum to a number, say. A value that does not fit stays as it is, as on SQLite.
 */
export function decoderAs(
  { kind, isArray }: ColumnType,
  oid: number,
  conversion: Conversion,
): Decoder {
  const from = kindOf(oid);
  const fromJson: Decoder = (value) =>
    typeof value === "string" && from === "text"
      ? attempt(() => parseJson(value), () => value)
      : value;
  const scalar: Decoder = (value) => {
    if (kind === "boolean") return value === 1 || (value === 0 ? false : value);
    if (typeof value !== "string") return value;
    if (kind === "timestamp") {
      return conversion.timestampsAsText
        ? parseTimestampAsText(value)
        : parseTimestamp(value) ?? value;
    }
    const isNumber = (from === "numeric" || isArray) && isDecimal(value);
    if (!isNumber || kind !== "integer" && kind !== "real") return value;
    const isWhole = kind === "integer" && /^-?\d+$/.test(value);
    return isWhole ? PARSERS.integer!(value) : Number(value);
  };
  if (!isArray) return kind === "json" ? fromJson : scalar;
  const element: Decoder = (it) =>
    Array.isArray(it) ? it.map(element) : scalar(it);
  return (value) => {
    const items = fromJson(value);
    return Array.isArray(items) ? items.map(element) : value;
  };
}

/** The parser of a type, or with `isArray` of an array of that type. */
export function parserFor(
  oid: number,
  isArray: boolean,
  conversion: Conversion | undefined,
): Parser {
  const kind = kindOf(oid);
  const parse = kind === "timestamp" && conversion?.timestampsAsText
    ? parseTimestampAsText
    : oid === JSONB_TYPE
    ? parseJsonb
    : PARSERS[kind] ?? asText;
  if (!isArray) return parse;
  const parseAll: Parser = (text) => parseArray(text, parse);
  return rememberingForm(`PostgreSQL's ${kind}[]`, parseAll);
}
