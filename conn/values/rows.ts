import { isDeepStrictEqual } from "node:util";
import type { Row } from "../base/objects.ts";
import { compileRowBuilder } from "./compiled_rows.ts";

/** Turns a stored value that is not NULL into the one that users see. */
export type Decoder = (stored: unknown) => unknown;

/** Makes row objects from arrays of values. */
export type RowBuilder = (values: readonly unknown[]) => Row;

/** V8 makes a slow object of one that gets more properties than this one by one. */
const WIDE_ROW = 10;

/** After this many rows, a builder is worth compiling. */
const COMPILE_AFTER = 200;

/** A builder for rows with these columns, and these decoders by position. */
export function rowBuilder(
  names: readonly string[],
  decoders: readonly (Decoder | undefined)[] = [],
): RowBuilder {
  // Filling `{}` is fastest, but suits neither a wide row nor a column called
  // `__proto__`. Those rows start as copies of a template.
  const template: Row | undefined =
    names.length > WIDE_ROW || names.some((name) => name in Object.prototype)
      ? Object.fromEntries(names.map((name) => [name, null]))
      : undefined;
  let count = 0;
  let compiled: RowBuilder | undefined;
  return (values) => {
    if (compiled) return compiled(values);
    if (++count === COMPILE_AFTER) {
      compiled = compileRowBuilder(names, decoders);
    }
    const row: Row = template ? { ...template } : {};
    for (let i = 0; i < names.length; i++) {
      const value = values[i];
      const decode = decoders[i];
      row[names[i]] = decode && value !== null ? decode(value) : value;
    }
    return row;
  };
}

/**
 * The column names that come twice, as in a join, with different values in some row.
 * A row object keeps only the last of them.
 */
export function conflictingNames(
  names: readonly string[],
  rows: readonly (readonly unknown[])[],
): string[] {
  if (new Set(names).size === names.length) return [];
  return names.filter((name, i) => {
    const last = names.lastIndexOf(name);
    return last !== i && rows.some((it) => !isDeepStrictEqual(it[i], it[last]));
  });
}

/** Decodes, in place, row objects that an SQLite engine has built itself. */
export function decodeObjects(
  rows: Row[],
  names: readonly string[],
  decoders: readonly (Decoder | undefined)[],
): Row[] {
  decoders.forEach((decode, i) => {
    const name = names[i];
    if (!decode) return;
    for (const row of rows) {
      if (row[name] !== null) row[name] = decode(row[name]);
    }
  });
  return rows;
}
