import { Buffer } from "node:buffer";
import type { Stored } from "../../../conn/sqlite/engines/engine.ts";
import { isNamedValues, isShapeless } from "../arguments.ts";
import { MISMATCH, RANGE } from "../constants.ts";
import { sqliteError } from "../errors.ts";
import type { Row } from "../types.ts";
import type { Query } from "./query.ts";

/** What a statement binds while it has been given nothing. */
export function nulls(query: Query): Stored[] {
  return new Array(query.spellings.length).fill(null);
}

/**
 * The values that `args` give to `query`, copied so that the caller may change
 * them: `undefined` when there are none, or the error that the call will get.
 */
export function toValues(
  query: Query,
  args: readonly unknown[],
): Stored[] | Error | undefined {
  const [first] = args;
  const given: [key: string, value: unknown][] = [];
  if (isNamedValues(first)) {
    for (const key in first) given.push([key, first[key]]);
  } else {
    for (const value of Array.isArray(first) ? first : args) {
      given.push([String(given.length + 1), value]);
    }
  }
  if (given.length === 0) return undefined;

  const values = nulls(query);
  for (const [key, value] of given) {
    if (value === undefined) continue;
    const index = query.indexOf(key);
    if (index === undefined) {
      return sqliteError(RANGE, "column index out of range");
    }
    const problem = problemWith(value, query);
    if (problem) {
      return sqliteError(MISMATCH, `cannot bind parameter ${key}: ${problem}`);
    }
    values[index] = toStored(value);
  }
  return values;
}

function problemWith(value: unknown, query: Query): string | undefined {
  if (typeof value === "string") {
    if (!value.includes("\0")) return undefined;
    return "text is cut at its NUL character when it is read. Bind a Buffer";
  }
  if (typeof value === "bigint" && BigInt.asIntN(64, value) !== value) {
    return "the integer needs more than 64 bits. Bind it as text";
  }
  if (typeof value === "symbol") return "it is a symbol. Bind text";
  // A query loses nothing by it, and programs get away with that in sqlite3.
  if (isShapeless(value) && !query.reads) {
    return 'it would be stored as "[object Object]". Use JSON.stringify()';
  }
}

function toStored(value: unknown): Stored {
  if (typeof value === "boolean" || value instanceof Date) value = +value;
  if (Number.isNaN(value)) return null;
  if (value instanceof RegExp) return String(value);
  if (ArrayBuffer.isView(value)) {
    const { buffer, byteOffset, byteLength } = value;
    return new Uint8Array(buffer, byteOffset, byteLength).slice();
  }
  return isShapeless(value) ? "[object Object]" : value as Stored;
}

/** Makes a row as sqlite3 gives it: a plain object, with blobs as Buffers. */
export function toRow(names: readonly string[], values: Stored[]): Row {
  const row: Row = {};
  const width = Math.min(names.length, values.length);
  for (let i = 0; i < width; i++) {
    const stored = values[i];
    const value = stored instanceof Uint8Array
      ? Buffer.from(stored.buffer, stored.byteOffset, stored.length)
      : stored;
    if (names[i] !== "__proto__") row[names[i]] = value;
    else {
      const own = {
        value,
        writable: true,
        enumerable: true,
        configurable: true,
      };
      Object.defineProperty(row, names[i], own);
    }
  }
  return row;
}
