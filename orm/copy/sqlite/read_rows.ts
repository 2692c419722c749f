// Reading a whole table of SQLite's in batches, with no text lost on the way.
//
// Engines cut text at a NUL, and put U+FFFD for bytes that are no UTF-8. So text that
// has a NUL or a true U+FFFD is read as a blob, and a string that has U+FFFD all the
// same is one that cannot be read.
import { setImmediate } from "node:timers/promises";
import {
  type Session,
  SQLITE_SYNTAX,
  Statement,
} from "../../../conn/internal.ts";
import type { Batch } from "../database.ts";
import type { Column, Table } from "../schema.ts";

/** A batch has about so many bytes, and at most so many rows. */
const BATCH_SIZE = 1 << 20;
const MOST_ROWS = 1000;

/** Gives the next `count` rows. */
type Reader = (count: number) => Promise<Batch>;

/** Every row of `table`. `isUtf8` is false for a file that keeps text as UTF-16. */
export async function* readRows(
  session: Session,
  table: Table,
  columns: readonly Column[],
  isUtf8: boolean,
): AsyncGenerator<Batch> {
  const list = (...codes: number[]): string =>
    columns.map(({ quoted }, i) => {
      if (quoted === table.rowid) return `${quoted} AS c${i}`;
      const tests = (isUtf8 ? codes : [0])
        .map((code) => `instr(${quoted}, char(${code}))`);
      const whole = isUtf8 ? `CAST(${quoted} AS blob)` : "char(65533)";
      return `CASE WHEN typeof(${quoted}) = 'text' AND (${tests.join(" OR ")})
        THEN ${whole} ELSE ${quoted} END AS c${i}`;
    }).join();
  const [quick, careful] = [list(0), list(0, 0xfffd)];
  const cursor = table.rowid ? undefined : await session.open({
    statement: toStatement(`SELECT ${careful} FROM ${table.from}`),
    values: [],
  }, {});
  const read: Reader = cursor
    ? async (count) => (await cursor.read(count)).rows as Batch
    : rangeReader(session, table, columns, quick, careful);
  try {
    for (let count = 8;;) {
      const rows = await read(count);
      const isLast = rows.length < count;
      const fitting = Math.ceil(count * BATCH_SIZE / sizeOf(rows));
      count = Math.min(fitting, 8 * count, MOST_ROWS);
      if (rows.length > 0) yield rows;
      if (isLast) return;
      // A synchronous engine would keep sockets and signals waiting.
      await setImmediate();
    }
  } finally {
    await cursor?.close();
  }
}

/**
 * Reads by ranges of the rowid, which is faster than a cursor. It selects the `quick`
 * list until a string has U+FFFD, and from that range on the `careful` one.
 */
function rangeReader(
  session: Session,
  { from, rowid }: Table,
  columns: readonly Column[],
  quick: string,
  careful: string,
): Reader {
  const place = `${from}.${rowid}`;
  const keyAt = columns.findIndex((it) => it.quoted === rowid);
  const extra = keyAt < 0 ? `, ${place} AS place` : "";
  const [quickly, carefully] = [quick, careful].map((list) =>
    ["", `WHERE ${place} > $2`].map((where) =>
      toStatement(
        `SELECT ${list}${extra} FROM ${from} ${where} ORDER BY ${place} LIMIT $1`,
      )
    )
  );
  let statements = quickly;
  /** The last rowid that was read, if any. */
  let after: unknown[] = [];
  return async function read(count): Promise<Batch> {
    const statement = statements[after.length];
    const result = await session.run(
      { statement, values: [count, ...after] },
      {},
    );
    const rows = result.rows as Batch;
    if (statements === quickly && rows.some(hasReplacement)) {
      statements = carefully;
      return await read(count);
    }
    if (rows.length > 0) after = [rows.at(-1)!.at(keyAt)];
    if (extra) rows.forEach((row) => row.pop());
    return rows;
  };
}

function hasReplacement(row: readonly unknown[]): boolean {
  return row.some((it) => typeof it === "string" && it.includes("\ufffd"));
}

function toStatement(sql: string): Statement {
  return new Statement(sql, SQLITE_SYNTAX);
}

/** About how many bytes the values take. */
function sizeOf(rows: Batch): number {
  let size = 1;
  for (const row of rows) {
    for (const value of row) {
      const hasLength = typeof value === "string" ||
        value instanceof Uint8Array;
      size += hasLength ? value.length + 16 : 16;
    }
  }
  return size;
}
