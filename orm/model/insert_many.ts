// `insertMany`: all rows or none, in few statements where the database allows.
import { setImmediate } from "node:timers/promises";
import type { Awaitable, Call } from "../../conn/internal.ts";
import { atomically, snapshot } from "../../conn/internal.ts";
import { CHUNK_ROWS, insertInBulk, signatureOf, toChunks } from "./bulk.ts";
import { type EncodedRow, encodeRows, type RowShape, toRows } from "./data.ts";
import {
  checkKeyNotNull,
  insertEncoded,
  insertWithTriggers,
} from "./insert.ts";
import { suitsMultiRow, tryMultiRow } from "./multi_row.ts";
import type { Field } from "./plan.ts";
import { isRestorable, restoreRow } from "./restore.ts";
import { type Output, outputFor, resultOf } from "./returning.ts";
import type { ModelSettings } from "./settings.ts";
import type { TableCall } from "./table_ref.ts";
import { toWriteRequest, type WriteRequest } from "./write_request.ts";

/** For fewer rows, the savepoint around a multi-row INSERT costs what it saves. */
const FEWEST_MULTI_ROW = 6;

export function insertMany(
  call: Call,
  model: ModelSettings,
  given: unknown,
  options: unknown,
): Awaitable<unknown[]> {
  const { table, dates, triggers, name } = model;
  const rows = toRows(given, "insert", name);
  const request = toWriteRequest(model, options, "insert into");
  if (!triggers.onInsert && !request.needsAfterRead) {
    return table.run(call, rows, (on, all) => {
      const dated = all.map((it) => dates.addTo(on, it, "created_at"));
      const output = outputFor(on, request.returning);
      const encoded = encodeRows(on, dated, true);
      if (encoded.every(isRestorable)) {
        on.restoreInput = () =>
          encoded.map((it, i) => restoreRow(on, dates, all[i], it));
      }
      return insertRows(on, encoded, request, output);
    });
  }
  const copies = snapshot(rows);
  return atomically(call, async (inner) => {
    const results: unknown[] = [];
    for (const row of copies) {
      results.push(await insertWithTriggers(inner, model, row, request));
    }
    return results;
  });
}

function insertRows(
  on: TableCall,
  encoded: readonly EncodedRow[],
  request: WriteRequest,
  output: Output,
): Awaitable<unknown[]> {
  if (encoded.length === 0) return [];
  const { bulk, hasDeferrableUnique } = on.plan.table;
  const takesBulk = bulk && !(request.skipDuplicates && hasDeferrableUnique);
  if (!takesBulk || encoded.some((row) => row.hasExpressions)) {
    return atomically(
      on.call,
      (call) => withoutBulk(on.withCall(call), [...encoded], request, output),
    );
  }
  const chunks = toChunks(encoded, givenDefaults);
  const run = (on: TableCall) => inChunks(on, chunks, request, output);
  return chunks.length === 1
    ? run(on)
    : atomically(on.call, (call) => run(on.withCall(call)));
}

/**
 * Rows of one statement must give the same columns with defaults. Any other column
 * can be NULL where it is left out.
 */
function givenDefaults({ fields }: RowShape): string {
  return signatureOf(fields.filter((field) => field.column.hasDefault));
}

async function inChunks(
  on: TableCall,
  chunks: readonly EncodedRow[][],
  request: WriteRequest,
  output: Output,
): Promise<unknown[]> {
  const results: unknown[] = [];
  for (const rows of chunks) {
    const written = rows.length === 1
      ? [await insertEncoded(on, rows[0], request, output)]
      : await insertInBulk(on, rows, output, request.skipDuplicates);
    for (const it of written) results.push(resultOf(it));
  }
  return results;
}

/** Runs in a transaction. */
async function withoutBulk(
  on: TableCall,
  rows: EncodedRow[],
  request: WriteRequest,
  output: Output,
): Promise<unknown[]> {
  const serials = on.plan.fields.filter((it) => it.column.nextNumberQuery);
  for (const field of serials) await fillSerial(on, field, rows);
  const mayShare = rows.length >= FEWEST_MULTI_ROW &&
    !rows.some((it) => it.hasExpressions) && await suitsMultiRow(on);
  const results: unknown[] = [];
  for (const chunk of mayShare ? toChunks(rows, givenDefaults) : [rows]) {
    if (mayShare && chunk.length >= FEWEST_MULTI_ROW) {
      for (const row of chunk) checkKeyNotNull(on, row);
      const written = await tryMultiRow(on, chunk, output);
      for (const it of written ?? []) results.push(resultOf(it));
      if (written) continue;
    }
    for (const row of chunk) {
      const written = insertEncoded(on, row, request, output);
      results.push(
        resultOf(written instanceof Promise ? await written : written),
      );
      // A synchronous engine would keep timers and signals waiting to the end.
      if (results.length % CHUNK_ROWS === 0) await setImmediate();
    }
  }
  return results;
}

/** Numbers an SQLite `serial` here, as asking for each row could scan the table. */
async function fillSerial(
  { call, plan }: TableCall,
  field: Field,
  rows: EncodedRow[],
): Promise<void> {
  // An expression may give any number.
  if (rows.some((row) => row.hasExpressions)) return;
  const sql = `SELECT CAST((${field.column.nextNumberQuery}) AS text)`;
  const found = await call.run({ statement: plan.statement(sql), values: [] });
  let next = BigInt(found.rows[0][0] as string);
  rows.forEach((row, index) => {
    const { shape, values } = row;
    const at = shape.fields.indexOf(field);
    if (at < 0) {
      values.push(field.encode(next++));
      rows[index] = { ...row, shape: shape.with(field) };
    } else if (values[at] as number >= next) {
      next = BigInt(values[at] as number) + 1n;
    }
  });
}
