// Checking and encoding the data of a write.
import type { Row, Statement } from "../../conn/internal.ts";
import {
  DatabaseError,
  describe,
  isFragment,
  isPlainObject,
  listNames,
  NOT_A_VALUE,
  snapshot,
} from "../../conn/internal.ts";
import { type Field, perPlan, type TablePlan } from "./plan.ts";
import { UnfitValue } from "./stored_values.ts";
import type { TableCall } from "./table_ref.ts";

/** Checks that `data` is an object with the values as its own properties. */
export function toData(data: unknown, action: string, table: string): Row {
  if (isPlainObject(data)) {
    if (!(NOT_A_VALUE in data)) return data;
    throw new TypeError(
      `Cannot ${action} "${table}": an sql\`…\` fragment was spread into the data, which loses it. Give it as the value of a column`,
    );
  }
  const isInstance = !isFragment(data) &&
    Object.prototype.toString.call(data) === "[object Object]";
  if (isInstance) return { ...data as Row };
  const given = describe(data);
  throw new TypeError(
    `Cannot ${action} "${table}": the data is ${given}. Pass an object with a property for each column`,
  );
}

/** Checks the argument of `insertMany` or `upsertMany`. */
export function toRows(given: unknown, verb: string, table: string): Row[] {
  if (typeof given !== "object" || !given || !(Symbol.iterator in given)) {
    throw new TypeError(
      `Cannot ${verb} ${
        describe(given)
      } into "${table}": pass an array of rows`,
    );
  }
  const action = `${verb} into`;
  // A generator may yield one object again and again, with other values.
  const keep = Array.isArray(given) ? (row: Row) => row : snapshot;
  return Array.from(
    given as Iterable<Row>,
    (it) => keep(toData(it, action, table)),
  );
}

/** Makes the errors of `check` say which row of a list they are about. */
export function atIndex<T>(
  check: (row: Row) => T,
): (row: Row, index: number) => T {
  return (row, index) => {
    try {
      return check(row);
    } catch (error) {
      const refusal = error instanceof UnfitValue ? error.error : error;
      if (refusal instanceof Error) refusal.message += ` (at index ${index})`;
      throw error;
    }
  };
}

/**
 * The columns that some data has values for, in its order. Shapes form a tree in
 * which equal lists are one object, so finding a row's INSERT builds no string.
 */
export class RowShape {
  /** The INSERT for it, once one has run. */
  insert: Statement | undefined;
  /** On a shape below `filters`: the UPDATE with that filter, once one has run. */
  update: Statement | undefined;
  #filters: RowShape | undefined;
  #latest: Field | undefined;
  readonly #children: RowShape[] = [];

  constructor(readonly tree: { size: number }, readonly fields: Field[] = []) {
    tree.size++;
  }

  /** The root of the columns by which an UPDATE of this shape finds its rows. */
  get filters(): RowShape {
    return this.#filters ??= new RowShape(this.tree);
  }

  /** The column called `name`, found fastest if it came next the last time too. */
  fieldNamed(name: string, { byName }: TablePlan): Field | undefined {
    if (this.#latest?.name !== name) this.#latest = byName.get(name);
    return this.#latest;
  }

  /** This shape with one more column. */
  with(field: Field): RowShape {
    return this.#children[field.index] ??= new RowShape(this.tree, [
      ...this.fields,
      field,
    ]);
  }
}

const { hasOwnProperty } = Object.prototype;

/** Past this many shapes, a table starts a new tree. */
const MOST_SHAPES = 5000;

const shapes = perPlan(() => ({ root: new RowShape({ size: 0 }) }));

/** Encoded values, and the columns that they are for. */
export interface EncodedRow {
  readonly shape: RowShape;
  readonly values: unknown[];
  /** Whether some of the values are `sql` fragments. */
  readonly hasExpressions: boolean;
  /** Whether the data had keys that are no columns. */
  readonly hasDiscarded: boolean;
}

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

export function encodeRows(
  on: TableCall,
  rows: readonly Row[],
  isNew: boolean,
): EncodedRow[] {
  return rows.map(atIndex((data) => encodeData(on, data, isNew)));
}

/** Encodes `data`. A new row's `null` leaves an auto-numbered column to its counter. */
export function encodeData(
  on: TableCall,
  data: Row,
  isNew: boolean,
): EncodedRow {
  const { plan } = on;
  const tree = shapes(plan);
  if (tree.root.tree.size > MOST_SHAPES) tree.root = new RowShape({ size: 0 });
  let shape = tree.root;
  const values: unknown[] = [];
  let unknown: string[] | undefined;
  let hasExpressions = false;
  // V8 reads a property faster in this loop than in one over `Object.keys`.
  for (const name in data) {
    if (!hasOwnProperty.call(data, name)) continue;
    const value = data[name];
    if (value === undefined) continue;
    const field = shape.fieldNamed(name, plan);
    if (!field) (unknown ??= []).push(name);
    else if (value !== null || !(isNew && field.column.isAutoNumbered)) {
      const isExpression = isFragment(value);
      hasExpressions ||= isExpression;
      values.push(
        value === null || isExpression
          ? value
          : isNew
          ? value instanceof EncodedValue
            ? value.suit(field)
            : field.encode(value)
          : on.encodeKnown(field, value),
      );
      shape = shape.with(field);
    }
  }
  if (unknown) on.checkUnknownKeys(unknown, "the data");
  if (unknown && values.length === 0) {
    const names = listNames(unknown);
    on.call.log.warn(
      `Discarded all of the data: "${plan.table.name}" has no column ${names}`,
    );
  }
  return { shape, values, hasExpressions, hasDiscarded: !!unknown };
}

/** Fails as PostgreSQL does, where SQLite would let NULL into a key. */
export function refuseNull({ call, plan }: TableCall, { name }: Field): never {
  const table = plan.table.name;
  const error = new DatabaseError(
    `NOT NULL constraint failed: ${table}.${name}`,
    { kind: "not_null", table, column: name },
  );
  call.transaction?.fail(error);
  throw error;
}
