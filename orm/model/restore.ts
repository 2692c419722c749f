// Getting rows back as they were given, from what was encoded of them. An insert that
// meets a changed table starts again, and by then its caller may have changed them.
// A copy made beforehand would add a tenth to every `insertMany`.
import { isDeepStrictEqual } from "node:util";
import { attempt, type Row } from "../../conn/internal.ts";
import type { Field } from "./plan.ts";

/** Stands in a row for a value of which only the encoded form is left. */
export class EncodedValue {
  constructor(readonly field: Field, readonly encoded: unknown) {}

  /** The encoded form for the column as it is now. */
  suit({ column, label }: Field): unknown {
    if (column.type === this.field.column.type) return this.encoded;
    throw new TypeError(
      `Cannot use the value for ${label}: both the column's type and the row's object changed during the call. Nothing was written, so try again`,
    );
  }
}

/** `row` as it was when its columns `fields` were encoded as `values`. */
export function restoreRow(
  row: Row,
  fields: readonly Field[],
  values: readonly unknown[],
): Row {
  return Object.fromEntries(fields.map((field, i) => {
    const [value, encoded] = [row[field.name], values[i]];
    if (encoded === null) return [field.name, null];
    const isSame = value !== undefined && value !== null && attempt(
      () => isDeepStrictEqual(field.encode(value), encoded),
      () => false,
    );
    return [field.name, isSame ? value : new EncodedValue(field, encoded)];
  }));
}
