import type { Row } from "./plain.ts";

/** Turns a stored value that is not NULL into the one that users see. */
export type Decoder = (stored: unknown) => unknown;

/** Makes row objects from arrays of values. */
export type RowBuilder = (values: readonly unknown[]) => Row;

/** A builder for rows with these columns, and these decoders by position. */
export function rowBuilder(
  names: readonly string[],
  decoders: readonly (Decoder | undefined)[] = [],
): RowBuilder {
  // Copies of one template share a hidden class, and own even a `__proto__`.
  const template: Row = Object.fromEntries(names.map((name) => [name, null]));
  return (values) => {
    const row = { ...template };
    for (let i = 0; i < names.length; i++) {
      const value = values[i];
      const decode = decoders[i];
      row[names[i]] = decode && value !== null ? decode(value) : value;
    }
    return row;
  };
}
