import {
  DatabaseError,
  POSTGRES_SYNTAX,
  quoteText,
  SQLITE_SYNTAX,
  Statement,
  toColumnType,
} from "../../../conn/internal.ts";
import {
  checkLabel,
  findOrphans,
  foreignKeyLabel,
  foreignKeySql,
  freeName,
  indexLabel,
  indexSql,
} from "../constraints.ts";
import type {
  Batch,
  Converter,
  Refusal,
  TablePair,
  Target,
} from "../database.ts";
import { portableExpression } from "../expressions.ts";
import { cannotCopy, type Report } from "../report.ts";
import {
  type Column,
  label,
  named,
  quoteNames,
  type Table,
} from "../schema.ts";
import type { Form } from "../values/form.ts";
import { formOf, parseType } from "../values/forms.ts";
import { hasSqliteType, sqliteDefault, sqliteType } from "./create.ts";
import type { SqliteDatabase } from "./database.ts";

/**
 * How many values an INSERT gets. The time to bind one grows with their number on
 * node:sqlite, while on sqlite3 the trip to its thread counts for more.
 */
const VALUES_PER_INSERT = { direct: 50, threaded: 2000 };

/** SQLite as the target of a copy from PostgreSQL. */
export class SqliteTarget implements Target {
  constructor(readonly db: SqliteDatabase, readonly report: Report) {}

  async create(table: Table, tables: readonly Table[]): Promise<void> {
    const { leftBehind } = this.report;
    const definitions = table.columns.map((it) => this.#columnSql(table, it));
    if (
      table.key.length > 0 && !table.columns.some((it) => isRowid(table, it))
    ) {
      definitions.push(`PRIMARY KEY (${quoteNames(...table.key)})`);
    }
    const add = (what: string, name: string, sql: string | undefined) =>
      sql
        ? definitions.push(`CONSTRAINT ${quoteNames(name)} ${sql}`)
        : leftBehind.push(what);
    const context = { syntax: POSTGRES_SYNTAX, columns: table.columns };
    for (const check of table.checks) {
      const sql = portableExpression(check.sql, context);
      add(checkLabel(check, table), check.name!, sql && `CHECK (${sql})`);
    }
    for (const key of table.foreignKeys) {
      const parent = tables.find((it) => it.name === key.parent);
      // SQLite cannot set only some of a key's columns to NULL.
      const sql = key.partition || key.clauses.includes("(")
        ? undefined
        : foreignKeySql(key, parent, quoteNames(key.parent));
      add(foreignKeyLabel(key, table), key.name!, sql);
    }
    await this.db.query(
      `CREATE TABLE ${quoteNames(table.name)} (\n  ${
        definitions.join(",\n  ")
      }\n)`,
    );
  }

  #columnSql(table: Table, column: Column): string {
    const { name, labels, notNull, counter } = column;
    const leave = (what: string) =>
      this.report.leftBehind.push(
        label(`${what} of the column`, name, table.name),
      );
    const quoted = quoteNames(name);
    if (isRowid(table, column)) {
      return `${quoted} integer NOT NULL PRIMARY KEY AUTOINCREMENT`;
    }
    let type = sqliteType(column);
    // As `integer`, a lone key would be numbered.
    if (type === "integer" && table.key.join() === name) type = "int";
    let sql = `${quoted} ${type}${notNull ? " NOT NULL" : ""}`;
    if (counter) leave("counter");
    if (!hasSqliteType(column)) leave(`type ${column.type}`);
    if (column.default !== null) {
      const { timestampFormat } = this.db;
      const value = sqliteDefault(
        column,
        this.#formOf(column),
        timestampFormat,
      );
      if (value) sql += ` DEFAULT ${value}`;
      else leave("default");
    }
    return labels && type === "text"
      ? `${sql} CHECK (${quoted} IN (${labels.map(quoteText).join(", ")}))`
      : sql;
  }

  /** The transaction has the file's lock, and foreign keys are switched off. */
  prepare(): Promise<void> {
    return Promise.resolve();
  }

  converter(_: Table, from: Column, to: Column): Promise<Converter> {
    const { toSqlite, fromSqlite, normalize } = this.#formOf(from);
    const { name, isArray } = parseType(from.type);
    // A text column keeps all the digits of a number.
    const keepsText = toColumnType(to.type).kind === "text" && !isArray &&
      /^(?:numeric|float\d|jsonb?)$/.test(name);
    const write = keepsText ? undefined : toSqlite;
    return Promise.resolve({ write, readBack: fromSqlite, normalize });
  }

  #formOf(column: Column): Form {
    const format = this.db.timestampFormat;
    return formOf(column, {
      format,
      unit: format === "unix_ms" ? format : "unix",
    });
  }

  async write(
    table: Table,
    columns: readonly Column[],
    batches: AsyncIterable<Batch>,
  ): Promise<Refusal | undefined> {
    const { db } = this;
    const most = VALUES_PER_INSERT[db.isAsynchronous ? "threaded" : "direct"];
    // The statement for each number of rows. Only powers of two are used, so that there are few.
    const inserts: Statement[] = [];
    let refusal: Refusal | undefined;
    await db.query("SAVEPOINT attempt");
    // The rest of the batches is read all the same, which frees the source's session.
    for await (const rows of batches) {
      try {
        for (let at = 0; !refusal && at < rows.length;) {
          const fitting = Math.min(
            rows.length - at,
            Math.ceil(most / columns.length),
          );
          const count = 2 ** (31 - Math.clz32(fitting));
          inserts[count] ??= insertStatement(table, columns, count);
          const values: unknown[] = [];
          for (const end = at + count; at < end; at++) values.push(...rows[at]);
          await db.query(inserts[count], values);
        }
      } catch (error) {
        const isRefusal = error instanceof DatabaseError &&
          /^SQLITE_(?:CONSTRAINT|MISMATCH|TOOBIG)/.test(error.code ?? "");
        if (!isRefusal) throw error;
        // A trigger's RAISE(ROLLBACK) has ended the transaction, and the copy with it.
        await db.query("ROLLBACK TO attempt").catch(() => {
          throw cannotCopy(
            `a trigger of "${table.name}" has rolled back: ${error.message}`,
            table.name,
          );
        });
        refusal = { reason: error.message, column: error.column };
      }
    }
    await db.query("RELEASE attempt");
    return refusal;
  }

  async finish(tables: readonly TablePair[]): Promise<void> {
    const { db, report } = this;
    const names = await db.query(
      "SELECT name FROM sqlite_master",
    ) as string[][];
    const taken = new Set(names.map(([name]) => name.toLowerCase()));
    for (const { from, to } of tables.filter((it) => it.isCreated)) {
      const context = { syntax: POSTGRES_SYNTAX, columns: from.columns };
      for (const index of from.indexes) {
        const sql = indexSql(index, context);
        if (!sql) {
          report.leftBehind.push(indexLabel(index, from));
          continue;
        }
        // SQLite keeps such names for itself.
        const name = freeName(index.name!.replace(/^sqlite_/i, "_$&"), taken);
        await db.query(
          `CREATE ${index.isUnique ? "UNIQUE " : ""}INDEX ${
            quoteNames(name)
          } ON ${quoteNames(to.name)} ${sql}`,
        );
      }
    }

    const all = (await db.readSchema()).tables;
    for (const { to: table, columns } of tables) {
      for (const key of table.foreignKeys) {
        const parent = named(all, key.parent);
        if (!parent) {
          throw cannotCopy(
            `the target's ${
              foreignKeyLabel(key, table)
            } refers to "${key.parent}", which does not exist`,
            table.name,
          );
        }
        await findOrphans(db, table, key, parent, report);
      }
      const last = columns.find((it) => it.to.counter)?.from.counter?.last;
      if (last && table.hasAutoincrement) {
        await this.#advanceCounter(table, last);
      }
    }
  }

  /** The ids of deleted rows stay used up. SQLite has counted the copied ones. */
  async #advanceCounter({ name }: Table, last: bigint): Promise<void> {
    await this.db.query(
      `INSERT INTO sqlite_sequence SELECT $1, 0
       WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = $1)`,
      [name],
    );
    await this.db.query(
      `UPDATE sqlite_sequence SET seq = max(seq, ${last}) WHERE name = $1`,
      [name],
    );
  }

  commit(): Promise<void> {
    return this.db.commit();
  }
}

/** Whether a column of the source is a key that SQLite can number. */
function isRowid({ key }: Table, { name, type, counter }: Column): boolean {
  return !!counter && /^int\d$/.test(type) && key.length === 1 &&
    key[0] === name;
}

/** OR ABORT overrules a table's ON CONFLICT, which could drop rows or end the copy. */
function insertStatement(
  table: Table,
  columns: readonly Column[],
  count: number,
): Statement {
  let place = 0;
  const rows = Array
    .from({ length: count }, () => `(${columns.map(() => `$${++place}`)})`);
  const names = columns.map((it) => it.quoted);
  return new Statement(
    `INSERT OR ABORT INTO ${table.quoted} (${names}) VALUES ${rows}`,
    SQLITE_SYNTAX,
  );
}
