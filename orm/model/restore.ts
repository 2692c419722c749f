// Getting rows back as they were given, from what was encoded of them. An insert that
// meets a changed table starts again, and by then its caller may have changed them.
// A copy made beforehand would add up to a tenth to the work of an insert.
import { isDeepStrictEqual } from "node:util";
import { attempt, type Row } from "../../conn/internal.ts";
import { type EncodedRow, EncodedValue } from "./data.ts";
import type { DateColumns } from "./date_fields.ts";
import type { Field } from "./plan.ts";
import type { TableCall } from "./table_ref.ts";

/** Whether the encoded form has all that the row had, and nothing that can change. */
export function isRestorable(row: EncodedRow): boolean {
  return !row.hasExpressions && !row.hasDiscarded;
}

/** `row` as it was when it was encoded. The time of creation is left to be added again. */
export function restoreRow(
  on: TableCall,
  dates: DateColumns,
  row: Row,
  { shape, values }: EncodedRow,
): Row {
  const stamp = dates.field(on, "created_at");
  return Object.fromEntries(
    shape.fields.flatMap((field, i) =>
      field === stamp
        ? []
        : [[field.name, restore(field, row[field.name], values[i])]]
    ),
  );
}

function restore(field: Field, value: unknown, encoded: unknown): unknown {
  if (encoded === null) return null;
  const isSame = value !== undefined && value !== null && attempt(
    () => isDeepStrictEqual(field.encode(value), encoded),
    () => false,
  );
  return isSame ? value : new EncodedValue(field, encoded);
}
