// JSON. SQLite's columns of this type turn a document that is one number into a
// number, and PostgreSQL's `jsonb` changes spaces, escapes and the order of keys.
import { STRING_OR_NUMBER } from "../../../conn/internal.ts";
import type { Form } from "./form.ts";
import { misfit } from "./misfit.ts";
import { plainDecimal, toSqliteNumber } from "./numbers.ts";
import { textOf } from "./text.ts";

const ONE_NUMBER = /^\s*-?\d[\d.e+-]*\s*$/i;

function fromSqlite(stored: unknown): string {
  const text = textOf(stored);
  try {
    JSON.parse(text);
  } catch {
    misfit("is not JSON");
  }
  return text;
}

/** SQLite's own reading of a number's digits can be off in the last place. */
function toSqlite(text: string): string | number | bigint {
  return ONE_NUMBER.test(text) ? toSqliteNumber(text.trim()) : text;
}

/** The type `json`, which keeps its text. */
export const JSON_TEXT: Form = {
  fromSqlite,
  toSqlite,
  normalize: (text) => ONE_NUMBER.test(text) ? plainDecimal(text.trim()) : text,
};

export const JSONB: Form = {
  fromSqlite,
  toSqlite,
  normalize(text) {
    // As strings, numbers keep all their digits. A letter tells the two apart.
    const marked = text.replace(
      STRING_OR_NUMBER,
      (token) =>
        token[0] === '"' ? `"s${token.slice(1)}` : `"n${plainDecimal(token)}"`,
    );
    const sorted = sortedJson(JSON.parse(marked));
    // SQLite's functions read the first of two equal keys, and `jsonb` keeps the last.
    return countKeys(sorted) === countKeys(text)
      ? sorted
      : misfit("has a key twice, of which jsonb would keep one");
  },
};

function countKeys(json: string): number {
  return json.replace(STRING_OR_NUMBER, "").split(":").length - 1;
}

function sortedJson(marked: unknown): string {
  if (typeof marked === "string") {
    return marked[0] === "n"
      ? marked.slice(1)
      : JSON.stringify(marked.slice(1));
  }
  if (Array.isArray(marked)) return `[${marked.map(sortedJson)}]`;
  if (typeof marked !== "object" || !marked) return String(marked);
  const members = Object.entries(marked)
    .map(([key, value]) => `${sortedJson(key)}:${sortedJson(value)}`);
  return `{${members.sort()}}`;
}
