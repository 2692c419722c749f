// Arrays, which SQLite has as JSON arrays of the stored forms: see docs/values.md.
import { parse as parseArray } from "postgres-array";
import { STRING_OR_NUMBER, toHex } from "../../../conn/internal.ts";
import type { Form } from "./form.ts";
import { misfit } from "./misfit.ts";
import { textOf } from "./text.ts";

/** Changes each element of nested arrays that is not null. */
function mapElements<T>(
  item: unknown,
  change: (element: T) => unknown,
): unknown {
  if (Array.isArray(item)) return item.map((it) => mapElements(it, change));
  return item === null ? null : change(item as T);
}

function toLiteral(item: unknown): string {
  if (Array.isArray(item)) return `{${item.map(toLiteral)}}`;
  return item === null ? "NULL" : `"${String(item).replace(/["\\]/g, "\\$&")}"`;
}

function elementsOf(literal: string): unknown[] {
  if (literal[0] === "[") misfit("does not start at index 1, as JSON must");
  try {
    return parseArray(literal);
  } catch {
    misfit("is no array");
  }
}

/** The form of an array of the type `name`, whose elements have the form `element`. */
export function arrayForm(element: Form, name: string): Form {
  const { normalize = String, toSqlite = String } = element;
  const hasDigits = /^(?:int\d|float\d|numeric|text|varchar|jsonb?)$/.test(
    name,
  );
  const readElement = (item: unknown): string => {
    if (name === "bytea") {
      return typeof item === "string" && /^(?:[\da-f]{2})*$/i.test(item)
        ? `\\x${item.toLowerCase()}`
        : misfit("has an element that is not in hex");
    }
    if (typeof item === "object") misfit("has an object as an element");
    // In JSON text this character cannot stand for a byte that is no UTF-8.
    const isMarked = typeof item === "string" && /[\0\ufffd]/.test(item);
    return element.fromSqlite(isMarked ? new TextEncoder().encode(item) : item);
  };
  return {
    fromSqlite(stored) {
      const text = textOf(stored);
      // Some programs store PostgreSQL's own spelling.
      if (text[0] === "{" && !/^\{\s*"[^"]*"\s*:/.test(text)) return text;
      let items: unknown;
      try {
        // As strings, numbers keep all their digits.
        items = JSON.parse(
          hasDigits ? text.replace(STRING_OR_NUMBER, quoteNumber) : text,
        );
      } catch {
        // It is refused below.
      }
      if (!Array.isArray(items)) misfit("is no JSON array");
      return toLiteral(mapElements(items, readElement));
    },
    toSqlite: (text) =>
      JSON.stringify(mapElements(elementsOf(text), (item: string) => {
        const stored = toSqlite(item);
        if (stored instanceof Uint8Array) return toHex(stored);
        return Number.isFinite(stored) ? stored : String(stored);
      })),
    normalize: (text) =>
      JSON.stringify(mapElements(elementsOf(text), normalize)),
  };
}

function quoteNumber(token: string): string {
  return token[0] === '"' ? token : `"${token}"`;
}
