// Writing many rows in one statement on PostgreSQL: which rows can share one, and
// how their values travel, as a list for each column.
import type { Query } from "../../conn/internal.ts";
import type { EncodedRow, RowShape } from "./data.ts";
import { columnList, type Field, type TablePlan } from "./plan.ts";
import type { Output, Written } from "./returning.ts";
import type { TableCall } from "./table_ref.ts";
import { SKIP_DUPLICATES, StatementBuilder } from "./statement_builder.ts";

/** The most rows in one statement, or between two turns of the event loop. */
export const CHUNK_ROWS = 10_000;
/** A statement is sent once its texts and blobs are this long. */
const CHUNK_LENGTH = 2 ** 24;

/** After errors of these kinds, writing the rows one by one would fare no better. */
export const FINAL_KINDS =
  /^(?:conflict|connection|unknown_outcome|cancelled)$/;

/**
 * Splits rows into runs that one statement can take: rows whose shapes have the
 * same `kindOf`, and of which no two have the same `identityOf`.
 */
export function toChunks(
  rows: readonly EncodedRow[],
  kindOf: (shape: RowShape) => string,
  identityOf?: (row: EncodedRow) => unknown,
): EncodedRow[][] {
  const kinds = new Map<RowShape, string>();
  const kind = (shape: RowShape): string =>
    kinds.get(shape) ?? kinds.set(shape, kindOf(shape)).get(shape)!;
  const chunks: EncodedRow[][] = [];
  const seen = new Set<unknown>();
  let chunk: EncodedRow[] = [];
  let length = 0;
  for (const row of rows) {
    const first = chunk[0]?.shape;
    const identity = identityOf?.(row);
    const fits = first && chunk.length < CHUNK_ROWS && length < CHUNK_LENGTH &&
      (row.shape === first || kind(row.shape) === kind(first)) &&
      // A row of defaults alone needs a statement of its own.
      first.fields.length > 0 && !seen.has(identity);
    if (!fits) {
      chunks.push(chunk = []);
      seen.clear();
      length = 0;
    }
    chunk.push(row);
    if (identity !== undefined) seen.add(identity);
    for (const value of row.values) {
      length += (value as { length?: number } | null)?.length ?? 0;
    }
  }
  return chunks;
}

/** Equal for lists of the same columns, in any order. */
export function signatureOf(fields: readonly Field[]): string {
  return fields.map((field) => field.index).sort().join();
}

/** One statement on some rows, as they are joined to their table. */
export class BulkStatement {
  readonly builder: StatementBuilder;
  /** The columns that any of the rows gives. The others have NULL there. */
  readonly fields: readonly Field[];
  /** The rows, for a FROM clause. */
  readonly source: string;
  readonly #plan: TablePlan;

  constructor(on: TableCall, rows: readonly EncodedRow[]) {
    const plan = this.#plan = on.plan;
    const lists: unknown[][] = [];
    rows.forEach(({ shape: { fields }, values }, row) => {
      for (let i = 0; i < fields.length; i++) {
        (lists[fields[i].index] ??= new Array(rows.length).fill(null))[row] =
          values[i];
      }
    });
    this.builder = new StatementBuilder(on);
    this.fields = plan.fields.filter((field) => lists[field.index]);
    this.source = plan.table.bulk!.rows(
      this.fields.map((field) => field.column),
      this.fields.map(({ index }) =>
        this.builder.add(plan.dialect.encodeList(lists[index]))
      ),
    );
  }

  /** What `source` calls the values of `field`. */
  nameOf(field: Field): string {
    return `mortise_${this.fields.indexOf(field)}`;
  }

  /** The INSERT of the rows, up to the end of its FROM clause. */
  insert(): string {
    const { fields, source } = this;
    return `INSERT INTO ${this.#plan.table.quoted} (${columnList(fields)}) ` +
      `SELECT ${fields.map((it) => this.nameOf(it))} FROM ${source}`;
  }
}

/** Inserts rows that give columns, and gives each in its place unless it is skipped. */
export async function insertInBulk(
  on: TableCall,
  rows: readonly EncodedRow[],
  output: Output,
  skipDuplicates = false,
): Promise<(Written | undefined)[]> {
  const bulk = new BulkStatement(on, rows);
  const { builder, fields } = bulk;
  if (skipDuplicates) {
    const { notePlace, notedPlace } = on.plan.table.bulk!;
    const sql = `${bulk.insert()} WHERE ${notePlace}${SKIP_DUPLICATES}` +
      output.clause("INSERT", fields, notedPlace);
    return await runPlaced(on, builder.build(sql), rows.length, output);
  }
  const sql = bulk.insert() + output.clause("INSERT", fields);
  const result = await on.call.run(builder.build(sql));
  // Without a key, or the right to read it, no row is returned.
  return rows.map((_, i) => result.rows[i] && output.written(result.rows[i]));
}

/** Runs a write whose returned rows each end with their place among `count`. */
export async function runPlaced(
  { call }: TableCall,
  query: Query,
  count: number,
  output: Output,
): Promise<(Written | undefined)[]> {
  const placed = new Array(count).fill(undefined);
  for (const values of (await call.run(query)).rows) {
    placed[Number(values.at(-1))] = output.written(values);
  }
  return placed;
}
