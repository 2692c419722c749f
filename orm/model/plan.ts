import {
  BoundedCache,
  type Codec,
  type Column,
  columnLabel,
  type Conversion,
  decodeObjects,
  type Dialect,
  keyOf,
  LONGEST_CACHED,
  type Result,
  type ResultFormat,
  type Row,
  type RowBuilder,
  rowBuilder,
  Statement,
  type Table,
} from "../../conn/internal.ts";

/** A column, with the conversions of its values. */
export interface Field extends Codec {
  readonly name: string;
  readonly column: Column;
  /** Its place among the plan's fields. */
  readonly index: number;
  /** What messages call it. */
  readonly label: string;
}

/** Some columns to select, and the way from their values to rows. */
export interface Projection {
  /** The list after SELECT. */
  readonly sql: string;
  readonly names: readonly string[];
  readonly toRow: RowBuilder;
  /** The rows of a statement whose `format` is `names`. */
  toRows(result: Result): Row[];
}

/**
 * The encoders, decoders and statements of one table, worked out once from its
 * description. A table that changes gets a new plan, so nothing here goes stale.
 */
export class TablePlan {
  readonly fields: readonly Field[];
  /** The fields without the hidden ones, as `*` gives them. */
  readonly ownFields: readonly Field[];
  readonly byName: ReadonlyMap<string, Field>;
  /** The columns that identify a row. May be none. */
  readonly key: readonly Field[];
  readonly allColumns: Projection;
  readonly keyColumns: Projection;
  /** What the functions of {@linkcode perPlan} have made of it, each in its slot. */
  readonly derived: unknown[] = [];
  /** Whether the key is one value, which needs no decoding. */
  readonly #isKeyPlain: boolean;
  /** One cache for statements that give arrays, and one for those with objects. */
  readonly #statements = [0, 1]
    .map(() => new BoundedCache<string, Statement>(500));

  constructor(
    readonly table: Table,
    readonly dialect: Dialect,
    readonly conversion: Conversion,
  ) {
    const columns = [...table.columns, ...table.hiddenColumns ?? []];
    this.fields = columns.map((column, index) => {
      const { name } = column;
      const label = columnLabel(name, table.name);
      const { encode, decode, spellings } = dialect.codec(
        column,
        label,
        conversion,
      );
      return { name, column, index, label, encode, decode, spellings };
    });
    this.byName = new Map(this.fields.map((field) => [field.name, field]));
    this.key = keyOf(table).map((column) => this.byName.get(column.name)!);
    this.ownFields = this.fields.slice(0, table.columns.length);
    this.allColumns = this.project(this.ownFields);
    this.keyColumns = this.project(this.key);
    this.#isKeyPlain = this.key.length === 1 && !this.key[0].decode;
  }

  /** The statement for `sql`, which has `$n` placeholders. */
  statement(sql: string, format: ResultFormat = "rows"): Statement {
    const cache = this.#statements[Number(typeof format === "object")];
    const known = cache.get(sql);
    if (known) return known;
    const statement = new Statement(sql, this.dialect.syntax, format);
    return sql.length > LONGEST_CACHED ? statement : cache.add(sql, statement);
  }

  /** The projection of `fields`, among which no column comes twice. */
  project(fields: readonly Field[]): Projection {
    const names = fields.map((field) => field.name);
    const decoders = fields.map((field) => field.decode);
    const toRow = rowBuilder(names, decoders);
    return {
      // Aliased, as an engine that gives objects would reorder names such as "1".
      sql: fields.map(({ column }, i) => `${column.quoted} AS c${i}`).join(
        ", ",
      ),
      names,
      toRow,
      toRows: ({ rows, objects }) =>
        objects ? decodeObjects(objects, names, decoders) : rows.map(toRow),
    };
  }

  /** The key as users see it, from the values of {@linkcode keyColumns}. */
  toKey(values: readonly unknown[]): unknown {
    if (this.#isKeyPlain) return values[0];
    const row = this.keyColumns.toRow(values);
    return this.key.length > 1 ? row : row[this.key[0]?.name];
  }

  /** The key's columns, or an error that says which `action` needed them. */
  requireKey(action: string): readonly Field[] {
    if (this.key.length > 0) return this.key;
    throw new TypeError(
      `Cannot ${action} "${this.table.name}": it has no primary key, and no column called "id"`,
    );
  }

  /** The key's one column. `advice` ends the error for a composite key. */
  requireSingleKey(action: string, advice: string): Field {
    if (this.requireKey(action).length === 1) return this.key[0];
    throw new TypeError(
      `Cannot ${action} "${this.table.name}": its key is composite. ${advice}`,
    );
  }
}

let slotCount = 0;

/** Gives a function that calls `make` once for each plan, and keeps the result. */
export function perPlan<T>(
  make: (plan: TablePlan) => T,
): (plan: TablePlan) => T {
  const slot = slotCount++;
  return (plan) => (plan.derived[slot] ??= make(plan)) as T;
}

/** The quoted names of `fields`, with commas between them. */
export function columnList(fields: readonly Field[]): string {
  return fields.map((field) => field.column.quoted).join(", ");
}
