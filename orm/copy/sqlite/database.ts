import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import {
  type DataSource,
  type Driver,
  readConfig,
  type Session,
  SILENT,
  SQLITE_SYNTAX,
  Statement,
  type TimestampFormat,
} from "../../../conn/internal.ts";
import type { Batch, Database } from "../database.ts";
import { cannotCopy, during, type Report } from "../report.ts";
import { type Column, label, type Schema, type Table } from "../schema.ts";
import type { TimeUnit } from "../values/form.ts";
import { readSchema } from "./catalog.ts";
import { discard, draftName, publish } from "./new_file.ts";

/** A batch has about so many bytes, and at most so many rows. */
const BATCH_SIZE = 1 << 20;
const MOST_ROWS = 1000;

/** The main schema of an SQLite file. */
export class SqliteDatabase implements Database {
  readonly dialect = "sqlite";
  readonly timestampFormat: TimestampFormat;
  readonly #driver: Driver;
  #session: Session | undefined;
  /** For a new file: where it is built, and where it belongs. */
  #draft: { path: string; finalPath: string } | undefined;
  /** Whether the commit is to switch it to WAL mode, as Mortise does with a new one. */
  #wantsWal = false;
  #isUtf8 = true;
  #isPrisma = false;
  readonly #timeUnits = new Map<Column, TimeUnit>();

  private constructor(source: DataSource, settings: object) {
    const config = { ...source.publicConfig, ...settings };
    this.timestampFormat = source.timestampFormat!;
    this.#driver = readConfig(config).source.createDriver(SILENT);
  }

  /** Opens a file for reading only, and takes the snapshot. */
  static openSource(source: DataSource): Promise<SqliteDatabase> {
    pathOf(source);
    // A pragma such as `journal_mode` would write.
    return new SqliteDatabase(source, { readonly: true, pragmas: {} })
      .#begin(`read ${source.label}`);
  }

  /** Opens a file and takes its write lock, or else starts a new file. */
  static openTarget(source: DataSource): Promise<SqliteDatabase> {
    const path = pathOf(source);
    if (source.publicConfig.readonly) {
      throw new TypeError('Cannot copy into a database that is "readonly"');
    }
    if (!existsSync(dirname(path))) {
      throw cannotCopy(`the folder of "${path}" does not exist`);
    }
    const isNew = !existsSync(path);
    const isEmpty = isNew || statSync(path).size === 0;
    const filename = isNew ? draftName(path) : path;
    const given = source.publicConfig.pragmas as object ?? {};
    const db = new SqliteDatabase(source, {
      filename,
      pragmas: {
        // Switching to WAL mode writes to the file, and then each page is written twice.
        ...isEmpty && { journal_mode: "delete" },
        ...given,
        // The keys are checked once, when all rows are there.
        foreign_keys: false,
      },
    });
    if (isNew) db.#draft = { path: filename, finalPath: path };
    db.#wantsWal = isEmpty && !("journal_mode" in given);
    return db.#begin(`write ${source.label}`);
  }

  async #begin(action: string): Promise<this> {
    try {
      const session = this.#session = await this.#driver.acquire({});
      await during(action, async () => {
        await session.begin({}, {});
        const [[prismaTables]] = await this.query(
          "SELECT count(*) AS n FROM sqlite_master WHERE name = '_prisma_migrations'",
        );
        this.#isPrisma = prismaTables !== 0;
        this.#isUtf8 = (await this.query("PRAGMA encoding"))[0][0] === "UTF-8";
      });
      return this;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  readSchema(): Promise<Schema> {
    return readSchema((sql, values) => this.query(sql, values));
  }

  async query(
    sql: string | Statement,
    values: readonly unknown[] = [],
  ): Promise<Batch> {
    const statement = typeof sql === "string" ? toStatement(sql) : sql;
    return (await this.#session!.run({ statement, values }, {})).rows as Batch;
  }

  /** Reads by ranges of the rowid where it can, which is faster than a cursor. */
  async *read(table: Table, columns: readonly Column[]): AsyncGenerator<Batch> {
    const { from, rowid } = table;
    const list = columns.map((it, i) => `${this.#whole(it.quoted)} AS c${i}`);
    const select = `SELECT ${list}${
      rowid ? `, ${rowid} AS place` : ""
    } FROM ${from}`;
    const order = `ORDER BY ${from}.${rowid} LIMIT $1`;
    const cursor = rowid ? undefined : await this.#session!
      .open({ statement: toStatement(select), values: [] }, {});
    const next = toStatement(`${select} WHERE ${rowid} > $2 ${order}`);
    try {
      let last: unknown;
      for (let count = 8;;) {
        const rows = cursor
          ? (await cursor.read(count)).rows as Batch
          : last === undefined
          ? await this.query(`${select} ${order}`, [count])
          : await this.query(next, [count, last]);
        if (rowid) { for (const row of rows) last = row.pop(); }
        const isLast = rows.length < count;
        const fitting = Math.ceil(count * BATCH_SIZE / sizeOf(rows));
        count = Math.min(fitting, 2 * count, MOST_ROWS);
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
   * Selects a column so that no text is lost on the way. Engines cut text at a NUL,
   * and put U+FFFD for bytes that are no UTF-8. So text with either comes as a blob,
   * and a string that has U+FFFD all the same is one that cannot be read.
   */
  #whole(column: string): string {
    const isText = `typeof(${column}) = 'text'`;
    const has = (code: number): string => `instr(${column}, char(${code}))`;
    return this.#isUtf8
      ? `CASE WHEN ${isText} AND (${has(0)} OR ${has(0xfffd)})
         THEN CAST(${column} AS blob) ELSE ${column} END`
      : `CASE WHEN ${isText} AND ${has(0)} THEN char(65533) ELSE ${column} END`;
  }

  /** Which of "integer", "real", "text" and "blob" a column holds. */
  async storageClasses(table: Table, { quoted }: Column): Promise<string[]> {
    const rows = await this.query(
      `SELECT DISTINCT typeof(${quoted}) AS class FROM ${table.from}
       WHERE ${quoted} IS NOT NULL ORDER BY 1`,
    );
    return rows.flat() as string[];
  }

  /** What the numbers in a column of timestamps count. `report` is told of a guess. */
  async timeUnit(
    table: Table,
    column: Column,
    report: Report,
  ): Promise<TimeUnit> {
    const format = this.timestampFormat;
    if (format === "unix" || format === "unix_ms") return format;
    const known = this.#timeUnits.get(column);
    if (known) return known;
    const { quoted } = column;
    const [[least, most]] = await this.query(
      `SELECT min(${quoted}) AS least, max(${quoted}) AS most FROM ${table.from}
       WHERE typeof(${quoted}) IN ('integer', 'real')`,
    ) as number[][];
    // As seconds, 10^11 is past the year 5000. The Julian days are those of the years
    // 1 to 9999, which as seconds all lie in early 1970.
    const unit = this.#isPrisma || most >= 1e11 || least <= -1e11
      ? "unix_ms"
      : least >= 1_721_425 && most <= 5_373_485
      ? "julian"
      : "unix";
    this.#timeUnits.set(column, unit);
    if (least === null) return unit;
    report.notes.push(
      `The numbers in the ${
        label("column", column.name, table.name)
      } were read as ${UNIT_NAMES[unit]}`,
    );
    return unit;
  }

  async commit(): Promise<void> {
    await this.#session!.commit();
    // The copy is committed, and works in either mode.
    if (this.#wantsWal) {
      await this.query("PRAGMA journal_mode = WAL").catch(() => {});
    }
    await this.#disconnect();
    if (this.#draft) publish(this.#draft.path, this.#draft.finalPath);
  }

  async close(): Promise<void> {
    await this.#session?.rollback();
    await this.#disconnect().catch(() => {});
    if (this.#draft) discard(this.#draft.path);
  }

  async #disconnect(): Promise<void> {
    if (!this.#session) return;
    this.#session.release();
    this.#session = undefined;
    await this.#driver.close();
  }
}

const UNIT_NAMES = {
  unix: "seconds since 1970",
  unix_ms: "milliseconds since 1970",
  julian: "Julian days",
};

/** Scans SQL with `$n` placeholders. */
export function toStatement(sql: string): Statement {
  return new Statement(sql, SQLITE_SYNTAX);
}

function pathOf({ publicConfig: { filename } }: DataSource): string {
  if (filename !== ":memory:") return resolve(filename as string);
  throw new TypeError(
    'Cannot copy from or to ":memory:", which no other connection sees: name a file',
  );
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
