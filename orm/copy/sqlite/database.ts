import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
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
import { discard, partialName, publish } from "./new_file.ts";
import { readRows } from "./read_rows.ts";

/** The main schema of an SQLite file. */
export class SqliteDatabase implements Database {
  readonly timestampFormat: TimestampFormat;
  readonly #driver: Driver;
  #session: Session | undefined;
  /** For a new file: where it is built, and where it belongs. */
  #newFile: { path: string; finalPath: string } | undefined;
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
    checkedPath(source);
    // A pragma such as `journal_mode` would write.
    return new SqliteDatabase(source, { readonly: true, pragmas: {} })
      .#begin(`read ${source.label}`);
  }

  /** Opens a file and takes its write lock, or else starts a new file. */
  static openTarget(source: DataSource): Promise<SqliteDatabase> {
    const path = checkedPath(source);
    if (source.publicConfig.readonly) {
      throw new TypeError('Cannot copy into a database that is "readonly"');
    }
    if (!existsSync(dirname(path))) {
      throw cannotCopy(`the folder of "${path}" does not exist`);
    }
    const isNew = !existsSync(path);
    const isEmpty = isNew || statSync(path).size === 0;
    const filename = isNew ? partialName(path) : path;
    const pragmas = Object.entries(source.publicConfig.pragmas ?? {})
      .map(([name, value]) => [name.toLowerCase(), value]);
    // The journal mode that is asked for must wait. With "off" nothing could be undone,
    // and with "wal" the rows of a new file could still be in its log when it is renamed.
    const { journal_mode = isEmpty && "wal", ...given } = Object.fromEntries(
      pragmas,
    );
    const db = new SqliteDatabase(source, {
      filename,
      pragmas: {
        // Or else the driver would switch an empty file to WAL mode.
        ...isEmpty && { journal_mode: "delete" },
        ...given,
        // The keys are checked once, when all rows are there.
        foreign_keys: false,
      },
    });
    if (isNew) db.#newFile = { path: filename, finalPath: path };
    db.#wantsWal = /^wal$/i.test(journal_mode);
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
    const statement = typeof sql === "string"
      ? new Statement(sql, SQLITE_SYNTAX)
      : sql;
    return (await this.#session!.run({ statement, values }, {})).rows as Batch;
  }

  read(table: Table, columns: readonly Column[]): AsyncIterable<Batch> {
    return readRows(this.#session!, table, columns, this.#isUtf8);
  }

  /** Whether each statement is a trip to another thread. */
  get isAsynchronous(): boolean {
    return this.#driver.isAsynchronous;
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
    // As seconds, 10^11 is past the year 5000. Julian days, as seconds, all lie in 1970.
    const unit = this.#isPrisma || most >= 1e11 || least <= -1e11
      ? "unix_ms"
      : least >= FIRST_JULIAN_DAY && most <= LAST_JULIAN_DAY
      ? "julian"
      : "unix";
    this.#timeUnits.set(column, unit);
    if (least === null) return unit;
    const place = label("column", column.name, table.name);
    if (unit !== "julian" && !this.#isPrisma) {
      // A number of a coarser unit, or one such as 20240301, would land in 1970. Programs
      // store 0 and 1 for "never".
      const [stray] = await this.query(
        `SELECT ${quoted} FROM ${table.from} WHERE typeof(${quoted}) IN ('integer', 'real')
         AND ${quoted} > 1 AND ${quoted} <= ${YEAR_IN[unit]} LIMIT 1`,
      );
      if (stray) {
        throw cannotCopy(
          `the numbers in the ${place} look like ${
            UNIT_NAMES[unit]
          }, but then ${
            stray[0]
          } is a time in 1970. If that is right, add "?timestampFormat=${unit}" to the SQLite URL. If not, give the column's values one unit`,
          table.name,
        );
      }
    }
    report.notes.push(
      `The numbers in the ${place} were read as ${UNIT_NAMES[unit]}`,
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
    if (this.#newFile) publish(this.#newFile.path, this.#newFile.finalPath);
  }

  async close(): Promise<void> {
    await this.#session?.rollback();
    await this.#disconnect().catch(() => {});
    if (this.#newFile) discard(this.#newFile.path);
  }

  async #disconnect(): Promise<void> {
    if (!this.#session) return;
    this.#session.release();
    this.#session = undefined;
    await this.#driver.close();
  }
}

/** The Julian days of the years 1 to 9999. */
const FIRST_JULIAN_DAY = 1_721_425;
const LAST_JULIAN_DAY = 5_373_485;
/** How long a year is in each unit. */
const YEAR_IN = { unix: 365 * 86_400, unix_ms: 365 * 86_400_000 };

const UNIT_NAMES = {
  unix: "seconds since 1970",
  unix_ms: "milliseconds since 1970",
  julian: "Julian days",
};

/** The file's absolute path. A database in memory is refused. */
function checkedPath({ publicConfig: { filename } }: DataSource): string {
  if (filename !== ":memory:") return resolve(filename as string);
  throw new TypeError(
    'Cannot copy from or to ":memory:", which no other connection sees: name a file',
  );
}
