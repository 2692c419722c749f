// `upsertMany`: as `upsert` for each row, all or none. On PostgreSQL, runs of rows
// share a statement where that cannot change the outcome.
import { setImmediate } from "node:timers/promises";
import type { Awaitable, Call, Row } from "../../conn/internal.ts";
import {
  atomically,
  DatabaseError,
  snapshot,
  transact,
} from "../../conn/internal.ts";
import {
  BulkStatement,
  CHUNK_ROWS,
  FINAL_KINDS,
  insertInBulk,
  runPlaced,
  signatureOf,
  toChunks,
} from "./bulk.ts";
import { atIndex, type EncodedRow, encodeRows, toRows } from "./data.ts";
import { type Output, outputFor, resultOf, type Written } from "./returning.ts";
import type { ModelSettings } from "./settings.ts";
import type { TableCall } from "./table_ref.ts";
import {
  assignments,
  onConflict,
  toUpsert,
  type Upsert,
  upsertData,
} from "./upsert.ts";
import { Target, type Way } from "./upsert_target.ts";

export function upsertMany(
  call: Call,
  model: ModelSettings,
  given: unknown,
  options: unknown,
): Awaitable<unknown[]> {
  const rows = snapshot(toRows(given, "upsert", model.name));
  const upsert = toUpsert(model, options);
  if (upsert.hasTriggers) {
    return atomically(call, (inner) => oneByOne(inner, upsert, rows));
  }
  return model.table.run(call, null, (on) => {
    const target = new Target(on, upsert.targetNames);
    const output = outputFor(on, upsert.request.returning);
    // Bad data is refused before any statement runs.
    const ways = rows.map(atIndex((row) => target.wayFor(row)));
    const dated = rows.map((it) => model.dates.addTo(on, it, "created_at"));
    // On SQLite an update may write a value that a new row could not have.
    const encoded = encodeRows(on, dated, !on.plan.dialect.storesAnyValue);
    if (rows.length === 0) return [];
    return atomically(call, async (inner) => {
      const inBulk = (it: Call) =>
        new BulkUpsert(on.withCall(it), upsert, target, output)
          .run(rows, encoded, ways);
      if (!on.plan.table.bulk) return await oneByOne(inner, upsert, rows);
      try {
        return await transact(inner, inBulk);
      } catch (error) {
        // The database may take two targets for equal that differ here, as with
        // citext, or another session may have inserted one. A true error recurs.
        const mayPass = error instanceof DatabaseError &&
          !FINAL_KINDS.test(error.kind);
        if (!mayPass) throw error;
        return await oneByOne(inner, upsert, rows);
      }
    });
  });
}

async function oneByOne(
  call: Call,
  upsert: Upsert,
  rows: readonly Row[],
): Promise<unknown[]> {
  const results: unknown[] = [];
  for (const row of rows) {
    results.push(await upsertData(call, upsert, row));
    // A synchronous engine would keep timers and signals waiting to the end.
    if (results.length % CHUNK_ROWS === 0) await setImmediate();
  }
  return results;
}

class BulkUpsert {
  constructor(
    readonly on: TableCall,
    readonly upsert: Upsert,
    readonly target: Target,
    readonly output: Output,
  ) {}

  async run(
    rows: readonly Row[],
    encoded: readonly EncodedRow[],
    ways: readonly Way[],
  ): Promise<unknown[]> {
    const results: unknown[] = [];
    const chunks = toChunks(
      encoded,
      (shape) => signatureOf(shape.fields),
      (row) => this.#targetOf(row),
    );
    for (const chunk of chunks) {
      const range = [results.length, results.length + chunk.length];
      const written = await this.#write(chunk, new Set(ways.slice(...range)));
      const given = written?.map(resultOf) ??
        await oneByOne(this.on.call, this.upsert, rows.slice(...range));
      for (const result of given) results.push(result);
    }
    return results;
  }

  /** Equal for rows with the same target, and `undefined` for one without any. */
  #targetOf({ shape, values }: EncodedRow): unknown {
    const parts = this.target.fields
      .map((field) => values[shape.fields.indexOf(field)]);
    if (parts.includes(undefined)) return undefined;
    if (parts.includes(null) && !this.target.unique?.nullsAreEqual) return;
    return parts.join("\0");
  }

  /** Gives `undefined` for rows that cannot share a statement. */
  #write(
    rows: readonly EncodedRow[],
    ways: ReadonlySet<Way>,
  ): Promise<(Written | undefined)[]> | undefined {
    const { on, target, output } = this;
    const { fields } = rows[0].shape;
    const isPlain = rows.length > 1 &&
      !rows.some((row) => row.hasExpressions) &&
      !fields.some((field) => field.column.isGenerated);
    if (!isPlain || !target.unique) return undefined;
    if ([...ways].every((way) => way === "insert")) {
      return insertInBulk(on, rows, output);
    }
    if (![...ways].some((way) => way.startsWith("look up"))) {
      return this.#withOnConflict(rows);
    }
    // Updates go ahead of inserts, which could let a unique value be freed early.
    const changesUnique = on.plan.table.uniques.some(({ names }) =>
      fields.some((it) => !target.keeps(it) && names.includes(it.name))
    );
    return changesUnique ? undefined : this.#updateThenInsert(rows);
  }

  async #withOnConflict(rows: readonly EncodedRow[]): Promise<Written[]> {
    const { on, upsert: { model }, target, output } = this;
    const bulk = new BulkStatement(on, rows);
    const { builder, fields } = bulk;
    const result = await on.call.run(builder.build(
      bulk.insert() + onConflict(on, model, builder, fields, target) +
        output.clause("INSERT", fields),
    ));
    return rows.map((_, i) => result.rows[i] && output.written(result.rows[i]));
  }

  async #updateThenInsert(
    rows: readonly EncodedRow[],
  ): Promise<(Written | undefined)[]> {
    const { on, upsert: { model }, target, output } = this;
    const { quoted } = on.plan.table;
    const bulk = new BulkStatement(on, rows);
    const { builder, fields, source } = bulk;
    const nameOf = bulk.nameOf.bind(bulk);
    const set = assignments(on, model, builder, fields, target, nameOf);
    const matches = target.fields
      .map((it) => `${it.column.comparable} = ${nameOf(it)}`).join(" AND ");
    const items = output
      .items(fields.filter((it) => !target.keeps(it)), "mortise_place");
    const sql = set
      ? `UPDATE ${quoted} SET ${set} FROM ${source} WHERE ${matches} RETURNING ${items}`
      : `SELECT ${items} FROM ${quoted}, ${source} WHERE ${matches}`;
    const found = await runPlaced(on, builder.build(sql), rows.length, output);
    const missing = rows.filter((_, i) => !found[i]);
    if (missing.length === 0) return found;
    const inserted = (await insertInBulk(on, missing, output)).values();
    return found.map((it) => it ?? inserted.next().value);
  }
}
