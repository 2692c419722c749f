// Text, enums, bytes and UUIDs.
import { Buffer } from "node:buffer";
import { fromHex, toHex } from "../../../conn/internal.ts";
import type { Form } from "./form.ts";
import { misfit } from "./misfit.ts";

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/**
 * A stored value as text. The engines put U+FFFD for bytes that are no UTF-8, so
 * text that truly has that character is read as a blob, as is text with a NUL.
 */
export function textOf(stored: unknown): string {
  if (typeof stored === "string") {
    return stored.includes("\ufffd") ? misfit("is not UTF-8") : stored;
  }
  if (!(stored instanceof Uint8Array)) return String(stored);
  if (stored.includes(0)) misfit("has a NUL, which PostgreSQL's text cannot");
  try {
    return UTF8.decode(stored);
  } catch {
    misfit("is not UTF-8");
  }
}

/** With `isPadded` it is `char(n)`, where spaces at the end mean nothing. */
export function textForm(longest?: number, isPadded = false): Form {
  return {
    fromSqlite: longest === undefined ? textOf : (stored) => {
      const text = textOf(stored);
      return text.length <= longest || [...text].length <= longest
        ? text
        : misfit(`is longer than ${longest} characters`);
    },
    normalize: isPadded ? (text) => text.replace(/(?<! ) +$/, "") : undefined,
  };
}

export function enumForm(labels: readonly string[]): Form {
  const known = new Set(labels);
  return {
    fromSqlite(stored) {
      const text = textOf(stored);
      return known.has(text) ? text : misfit("is no value of the enum");
    },
  };
}

export const BYTES: Form = {
  fromSqlite(stored) {
    if (stored instanceof Uint8Array) return `\\x${toHex(stored)}`;
    if (typeof stored !== "string") misfit("is no blob");
    return `\\x${toHex(Buffer.from(textOf(stored)))}`;
  },
  toSqlite: (text) => fromHex(text.slice(2)),
};

const UUID_PARTS = /^\{?(\w{8})-?(\w{4})-?(\w{4})-?(\w{4})-?(\w{12})\}?$/;

/** Django and SQLAlchemy leave out the dashes, and EF Core writes capitals. */
export const UUID: Form = {
  fromSqlite(stored) {
    const isBinary = stored instanceof Uint8Array && stored.length === 16;
    const text = (isBinary ? toHex(stored) : textOf(stored)).toLowerCase();
    const uuid = UUID_PARTS.exec(text)?.slice(1).join("-") ?? "";
    return /^[\da-f-]+$/.test(uuid) ? uuid : misfit("is no UUID");
  },
};
