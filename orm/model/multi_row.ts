// An INSERT with several rows after VALUES. It is for the engine `sqlite3`, where each
// statement is a trip to a thread that takes ten times as long as inserting a row.
import {
  DatabaseError,
  type MultiRowInserts,
  type Statement,
  transact,
} from "../../conn/internal.ts";
import { FINAL_KINDS } from "./bulk.ts";
import type { EncodedRow } from "./data.ts";
import { columnList, type Field, type TablePlan } from "./plan.ts";
import type { Output, Written } from "./returning.ts";
import type { TableCall } from "./table_ref.ts";

/** With more values the text would be too long to be kept compiled. */
const MOST_VALUES = 1000;

/** Thrown to roll back a savepoint in which the database has skipped rows. */
const SKIPPED = Symbol("skipped rows");

/** The table's `multiRowCheck`, if its rows would gain from sharing a statement. */
export function multiRowCheck({ call, plan }: TableCall): string | undefined {
  const { isAsynchronous } = call.database.driver;
  return isAsynchronous ? plan.table.multiRowCheck : undefined;
}

/** Whether rows gain from sharing a statement in the call's transaction, and can. */
export async function suitsMultiRow(on: TableCall): Promise<boolean> {
  const check = multiRowCheck(on);
  if (!check) return false;
  const query = { statement: on.plan.statement(check), values: [] };
  return (await on.call.run(query)).rows.length > 0;
}

/**
 * Gives a function that finds the INSERT for as many of `wanted` rows as one can take.
 * It takes a power of two, so that few statements are ever compiled. SQLite collects
 * the rows of RETURNING as it inserts them, so they come in order.
 */
export function multiRowInserts(
  plan: TablePlan,
  fields: readonly Field[],
  output: Output,
): MultiRowInserts {
  const most = Math.max(1, MOST_VALUES / fields.length);
  const statements: Statement[] = [];
  const row = (_: unknown, at: number): string =>
    `(${fields.map((_, i) => `$${at * fields.length + i + 1}`)})`;
  return (wanted) => {
    const power = Math.floor(Math.log2(Math.min(wanted, most)));
    const count = 2 ** power;
    const statement = statements[power] ??= plan.statement(
      `INSERT INTO ${plan.table.quoted} (${columnList(fields)}) VALUES ` +
        Array.from({ length: count }, row) + output.clause("INSERT", fields),
    );
    return { statement, count };
  };
}

/**
 * Inserts `rows`, which give the same columns with defaults, in a savepoint. If one
 * fails or is skipped it undoes all and gives nothing: only a statement for each row
 * can tell which one it was.
 */
export async function tryMultiRow(
  { call, plan }: TableCall,
  rows: readonly EncodedRow[],
  output: Output,
): Promise<Written[] | undefined> {
  const shapes = new Set(rows.map((row) => row.shape));
  const fields = [...new Set([...shapes].flatMap((it) => it.fields))];
  const places = new Map(
    [...shapes].map((it) => [it, fields.map((of) => it.fields.indexOf(of))]),
  );
  const insertOf = multiRowInserts(plan, fields, output);
  const written: Written[] = [];
  try {
    await transact(call, async (inner) => {
      while (written.length < rows.length) {
        const start = written.length;
        const { statement, count } = insertOf(rows.length - start);
        const values: unknown[] = [];
        for (const row of rows.slice(start, start + count)) {
          for (const at of places.get(row.shape)!) {
            values.push(at < 0 ? null : row.values[at]);
          }
        }
        const result = await inner.run({ statement, values });
        if (result.count !== count) throw SKIPPED;
        for (let i = 0; i < count; i++) {
          written.push(output.written(result.rows[i] ?? []));
        }
      }
    });
    return written;
  } catch (error) {
    const mayPass = error instanceof DatabaseError &&
      !FINAL_KINDS.test(error.kind) && call.transaction!.failure === undefined;
    if (error !== SKIPPED && !mayPass) throw error;
  }
}
