// `insert`, and the pieces of SQL that the other ways to insert share with it.
import type {
  Awaitable,
  Call,
  Query,
  Result,
  Row,
  RunOptions,
} from "../../conn/internal.ts";
import {
  atomically,
  isKind,
  snapshot,
  then,
  transact,
} from "../../conn/internal.ts";
import { encodeData, type EncodedRow, refuseNull, toData } from "./data.ts";
import { multiRowCheck, multiRowInserts } from "./multi_row.ts";
import { isRestorable, restoreRow } from "./restore.ts";
import { type Output, outputFor, resultOf, type Written } from "./returning.ts";
import type { ModelSettings } from "./settings.ts";
import type { TableCall } from "./table_ref.ts";
import { SKIP_DUPLICATES, StatementBuilder } from "./statement_builder.ts";
import {
  passAfterRead,
  toWriteRequest,
  type WriteRequest,
} from "./write_request.ts";

/** PostgreSQL's code for a broken exclusion constraint, which `DO NOTHING` skips too. */
const EXCLUSION_VIOLATION = "23P01";

export function insert(
  call: Call,
  model: ModelSettings,
  given: unknown,
  options: unknown,
): Awaitable<unknown> {
  const data = toData(given, "insert into", model.name);
  const request = toWriteRequest(model, options, "insert into");
  return insertData(call, model, data, request);
}

/** `insert`, once its arguments are checked. */
export function insertData(
  call: Call,
  model: ModelSettings,
  data: Row,
  request: WriteRequest,
): Awaitable<unknown> {
  const { table, dates, triggers } = model;
  if (triggers.onInsert || request.needsAfterRead) {
    const kept = snapshot(data);
    return atomically(
      call,
      (inner) => insertWithTriggers(inner, model, kept, request),
    );
  }
  return table.run(call, data, (on, row) => {
    const dated = dates.addTo(on, row, "created_at");
    const output = outputFor(on, request.returning);
    const encoded = encodeData(on, dated, true);
    const written = insertEncoded(on, encoded, request, output);
    if (written instanceof Promise && isRestorable(encoded)) {
      // A closure would cost a synchronous insert something too.
      on.restoreInput = restoreRow.bind(null, on, dates, row, encoded);
    }
    return then(written, resultOf);
  });
}

/** Runs in a transaction, with a copy of the caller's data. */
export async function insertWithTriggers(
  call: Call,
  model: ModelSettings,
  data: Row,
  request: WriteRequest,
): Promise<unknown> {
  const { table, dates, triggers, name } = model;
  const dated = await table
    .run(call, null, (on) => dates.addTo(on, data, "created_at"));
  const asked = [dated, snapshot(request.options)];
  const args = await triggers.before("beforeInsert", call, asked);
  if (!args) return undefined;
  const written = await table.run(
    call,
    toData(args[0], "insert into", name),
    (on, row) => insertRow(on, row, request),
  );
  if (!written && request.skipDuplicates) return undefined;
  const result = await triggers.after("afterInsert", call, written?.key, args);
  if (!request.returning) return result;
  return written?.row &&
    (await passAfterRead(call, model, request, [written.row]))[0];
}

/** Inserts a row. Gives nothing if the row was skipped. */
export function insertRow(
  on: TableCall,
  data: Row,
  request: WriteRequest,
  options?: RunOptions,
): Awaitable<Written | undefined> {
  const output = outputFor(on, request.returning);
  return insertEncoded(
    on,
    encodeData(on, data, true),
    request,
    output,
    options,
  );
}

export function insertEncoded(
  on: TableCall,
  row: EncodedRow,
  { returning, skipDuplicates }: WriteRequest,
  output: Output,
  options?: RunOptions,
): Awaitable<Written | undefined> {
  const { call, plan: { table } } = on;
  const { shape, values } = row;
  checkKeyNotNull(on, row);
  const isUsual = !returning && !skipDuplicates && !row.hasExpressions;
  if (isUsual && shape.insert) {
    return then(
      on.write({ statement: shape.insert, values }, options),
      (result) => writtenRow(on, result, output),
    );
  }
  // SQLite takes no conflict clause for a view, or after DEFAULT VALUES.
  const hasClause = skipDuplicates && table.hasOnConflict && !table.isView &&
    shape.fields.length > 0 && !table.hasDeferrableUnique;
  const builder = new StatementBuilder(on);
  const sql = builder.insert(row) + (hasClause ? SKIP_DUPLICATES : "");
  const query = table.keyIsRowid && !returning
    ? builder.build(sql, "rowid")
    : builder.build(sql + output.clause("INSERT", shape.fields));
  if (isUsual) {
    shape.insert = query.statement;
    // A serial that is left out is numbered by a query, which no row may share.
    const isWhole = values.length > 0 && on.plan.fields
      .every((it) => !it.column.nextNumberQuery || shape.fields.includes(it));
    const check = isWhole && multiRowCheck(on);
    if (check) {
      const insertOf = multiRowInserts(on.plan, shape.fields, output);
      shape.insert.multiRow = { check, insertOf };
    }
  }
  const result = skipDuplicates && !hasClause
    ? unlessDuplicate(call, query)
    : on.write(query, options);
  return then(result, (it) => writtenRow(on, it, output, skipDuplicates));
}

/** Runs `query` in a savepoint, so that a duplicate fails nothing around it. */
function unlessDuplicate(call: Call, query: Query): Promise<Result> {
  return atomically(
    call,
    (outer) =>
      transact(outer, (inner) => inner.run(query)).catch((error) => {
        const isDuplicate = isKind(error, "unique") ||
          error?.code === EXCLUSION_VIOLATION;
        if (!isDuplicate) throw error;
        return { rows: [], columns: [], count: 0 };
      }),
  );
}

/** Refuses a new row that would have NULL in its key, which SQLite allows. */
export function checkKeyNotNull(on: TableCall, row: EncodedRow): void {
  if (on.plan.table.keyIsRowid) return;
  for (const field of on.plan.fields) {
    const { needsNullCheck, isAutoNumbered, hasDefault } = field.column;
    if (!needsNullCheck || isAutoNumbered) continue;
    const at = row.shape.fields.indexOf(field);
    if (at < 0 ? !hasDefault : row.values[at] === null) refuseNull(on, field);
  }
}

/** The row in the result of a write of one. Warns if there was none. */
export function writtenRow(
  { call, plan }: TableCall,
  { rows, count }: Result,
  output: Output,
  mayBeSkipped = false,
): Written | undefined {
  if (rows.length > 0) return output.written(rows[0]);
  if (count > 0) return { key: undefined };
  if (mayBeSkipped) return undefined;
  call.log.warn(
    `No row was written to "${plan.table.name}": a trigger, a rule or a conflict clause of the database skipped it, or put it elsewhere`,
  );
}
