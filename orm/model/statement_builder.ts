// Writing filters and data as SQL, and collecting the values of the statement.
import { types } from "node:util";
import {
  type AddValue,
  type Conversion,
  type Fragment,
  isFragment,
  isStoredArray,
  listNames,
  type Query,
  renderFragment,
  type ResultFormat,
} from "../../conn/internal.ts";
import type { EncodedRow } from "./data.ts";
import type { Conditions, FilterAction } from "./filter.ts";
import { filterEntries, MORE } from "./filter.ts";
import { columnList, type Field } from "./plan.ts";
import { sampleTimestamps } from "./stored_values.ts";
import type { TableCall } from "./table_ref.ts";

export const SKIP_DUPLICATES = " ON CONFLICT DO NOTHING";

/** A column and a comparison, at the end of the text before a fragment's value. */
const COMPARED_COLUMN =
  /(\w+)["`\]]?\s*(?:[<>=!]=?|<>|(?:NOT\s+)?BETWEEN(?:\s+\$\d+\s+AND)?)\s*$/i;

/** Whether `value` is what a timestamp column gives on this connection. */
function isInstant(value: unknown, { timestampsAsText }: Conversion): boolean {
  return types.isDate(value) || timestampsAsText && typeof value === "string" &&
      /^\d{4}-\d\d-\d\dT[\d:]{8}\.\d+Z$/.test(value);
}

/** Collects the values of one statement while its text is being written. */
export class StatementBuilder {
  readonly #on: TableCall;
  readonly #values: unknown[] = [];
  readonly #discarded: string[] = [];
  /** The columns that it compares with a Date. */
  #timeFields: Set<Field> | undefined;

  constructor(on: TableCall) {
    this.#on = on;
  }

  readonly add: AddValue = (value) => `$${this.#values.push(value)}`;

  /** The WHERE clause for `filter` and `also`, with a space before it, or nothing. */
  where(filter: Conditions, action: FilterAction, also?: string): string {
    const conditions = filterEntries(this.#on, filter, action, this.#discarded)
      .map(([field, value]) => this.condition(field, value));
    for (const part of filter[MORE] ?? []) {
      if (isFragment(part)) conditions.push(this.#fragment(part, "the filter"));
    }
    if (also) conditions.push(also);
    return conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : "";
  }

  /** The condition that a column has `value`, or one of a list of them. */
  condition(field: Field, value: unknown): string {
    const { column, spellings } = field;
    const on = this.#on;
    const { dialect } = on.plan;
    if (value === null) return dialect.isNull(column);
    const isList = Array.isArray(value) &&
      !((column.isArray || column.kind === "json") && isStoredArray(value));
    if (!isList && !spellings) {
      const placeholder = this.add(on.encodeKnown(field, value));
      return `${column.comparable} = ${dialect.comparand(column, placeholder)}`;
    }
    const given = isList ? value as unknown[] : [value];
    const present = given.filter((item) => item !== null);
    if (present.length === 0) {
      return given.length > 0 ? dialect.isNull(column) : "1 = 0";
    }
    if (column.kind === "timestamp" && present.some(types.isDate)) {
      (this.#timeFields ??= new Set()).add(field);
    }
    const items = spellings
      ? present.flatMap((it) => on.encodeKnown(field, it, spellings))
      : present.map((it) => on.encodeKnown(field, it));
    const among = dialect.anyOf(column, items, this.add);
    const hasNull = present.length < given.length;
    return hasNull ? `(${among} OR ${dialect.isNull(column)})` : among;
  }

  /** What writes an encoded value, or the expression of a fragment, to `field`. */
  value({ column, label }: Field, encoded: unknown): string {
    return isFragment(encoded)
      ? this.#fragment(encoded, `the expression for ${label}`)
      : this.add(encoded) + (column.writeCast ?? "");
  }

  /** The `INSERT INTO …` of one row, to the end of its values. */
  insert({ shape: { fields }, values }: EncodedRow): string {
    const { plan } = this.#on;
    const serials = plan.fields
      .filter((it) => it.column.nextNumberQuery && !fields.includes(it));
    const names = columnList([...fields, ...serials]);
    const items = [
      ...fields.map((field, i) => this.value(field, values[i])),
      ...serials.map((field) => `(${field.column.nextNumberQuery})`),
    ].join(", ");
    return `INSERT INTO ${plan.table.quoted} ` +
      (names ? `(${names}) VALUES (${items})` : "DEFAULT VALUES");
  }

  /** The query for the finished text. */
  build(sql: string, format?: ResultFormat): Query {
    const { call, plan } = this.#on;
    const statement = plan.statement(sql, format);
    statement.checkInterpolated(this.#values.length);
    if (statement.parts.length > 1) {
      throw new TypeError("Cannot use a fragment that ends its statement");
    }
    if (this.#discarded.length > 0) {
      const names = listNames(new Set(this.#discarded));
      call.log.warn(
        `Discarded ${names} from a filter: "${plan.table.name}" has no such column`,
      );
    }
    this.#timeFields?.forEach((field) => sampleTimestamps(call, plan, field));
    return { statement, values: this.#values };
  }

  #fragment(fragment: Fragment, what: string): string {
    const { dialect, conversion, byName, fields } = this.#on.plan;
    let count = 0;
    let hasDate = false;
    const text = renderFragment(fragment, dialect.syntax, (value, before) => {
      const label = `value ${++count} of ${what}`;
      if (dialect.storesAnyValue && isInstant(value, conversion)) {
        hasDate = true;
        const field = byName.get(COMPARED_COLUMN.exec(before)?.[1] ?? "");
        if (field) (this.#timeFields ??= new Set()).add(field);
        // A Date that came from this column is compared in its own spelling.
        if (field?.column.kind === "timestamp" && !field.column.isArray) {
          return this.#values.push(field.encode(value));
        }
      }
      return this.#values.push(dialect.encodeRaw(value, label, conversion));
    });
    for (const it of hasDate ? fields : []) {
      const isNamed = it.column.kind === "timestamp" && text.includes(it.name);
      if (isNamed) (this.#timeFields ??= new Set()).add(it);
    }
    // The line break ends any comment that the fragment ends with.
    return `(${text}\n)`;
  }
}
