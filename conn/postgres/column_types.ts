// Which PostgreSQL type, by its OID, is which kind of column.
import type { ColumnKind } from "../seam/tables.ts";

/** The built-in types that are not read as text, and common ones that are. */
export const KINDS: ReadonlyMap<number, ColumnKind> = new Map(
  Object.entries({
    boolean: [16],
    blob: [17],
    integer: [20, 21, 23, 26],
    json: [114, 3802],
    real: [700, 701],
    date: [1082],
    timestamp: [1114, 1184],
    numeric: [1700],
    text: [18, 19, 25, 1042, 1043],
    other: [1083, 1186, 2278, 2950],
  }).flatMap(([kind, oids]) => oids.map((oid) => [oid, kind as ColumnKind])),
);

export function kindOf(oid: number): ColumnKind {
  return KINDS.get(oid) ?? "other";
}

/** `json`, which unlike `jsonb` has no equality and no order. */
export const JSON_TYPE = 114;
export const JSONB_TYPE = 3802;
/** `json[]` and `jsonb[]`. */
export const JSON_ARRAY_TYPES: readonly number[] = [199, 3807];
/** `text[]` and `varchar[]`. */
export const TEXT_ARRAY_TYPES: readonly number[] = [1009, 1015];
/** `real`, `date` and their arrays, which cut a finer value without an error. */
export const ROUNDING_TYPES: readonly number[] = [700, 1021, 1082, 1182];
