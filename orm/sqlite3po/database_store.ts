import type { Row } from "../../conn/plain.ts";
import { quoteName } from "../../conn/sqlite/syntax.ts";
import { toKey } from "../record/ids.ts";
import { ensureTable } from "../record/schema.ts";
import type { Access, Schema, Store, Writer } from "../record/store.ts";
import type { RecordId } from "../record/types.ts";
import { isShapeless } from "./arguments.ts";
import type { Holdings } from "./holdings.ts";
import { tableName } from "./table_name.ts";
import type { Database, RecordQuery } from "./types.ts";

/** A row of `PRAGMA table_xinfo`. */
interface ColumnInfo {
  name: string;
  type: string;
  pk: number;
  dflt_value: string | null;
}

/** As text, because sqlite3 rounds an integer past 2^53. */
const RETURNING = "RETURNING CAST(id AS TEXT) AS id, typeof(id) AS type";

/** A table of a `Database`. It knows no transactions: those are plain SQL here. */
export class DatabaseStore
  implements Store<RecordQuery>, Access<RecordQuery>, Writer {
  readonly unit = undefined;
  readonly #db: Database;
  readonly #holdings: Holdings;
  readonly #schema: Schema;
  readonly #table: string;
  readonly #columns: string[];
  readonly #writes = new Set<Promise<unknown>>();
  /** Whether SQLite gives a new row an id. */
  #makesIds = true;

  constructor(db: Database, holdings: Holdings, schema: Schema) {
    const { schema: prefix, name } = tableName(schema.table);
    this.#db = db;
    this.#holdings = holdings;
    this.#schema = schema;
    this.#table = prefix + name;
    this.#columns = [...schema.columns.keys()].map(quoteName);
  }

  prepare(): Promise<void> {
    const { columns, autoincrement } = this.#schema;
    const define = (name: string): string =>
      `${quoteName(name)} ${columns.get(name)}`;
    const key = `id INTEGER PRIMARY KEY${
      autoincrement ? " AUTOINCREMENT" : ""
    }`;
    const all = [key, ...[...columns.keys()].map(define)].join(", ");
    return this.#holdings.keepOpen(ensureTable(this.#schema, {
      columns: () => this.#readColumns(),
      create: () =>
        this.#db.runAsync(`CREATE TABLE IF NOT EXISTS ${this.#table} (${all})`),
      add: (name) =>
        this.#db.runAsync(
          `ALTER TABLE ${this.#table} ADD COLUMN ${define(name)}`,
        ),
    }));
  }

  currentUnit(): undefined {}

  optionsOf(): undefined {}

  onRollback(): void {}

  perform<T>(
    _options: unknown,
    work: (access: Access<RecordQuery>) => Promise<T>,
  ): Promise<T> {
    return this.#holdings.keepOpen(work(this));
  }

  async first([query, ...params]: RecordQuery): Promise<Row[]> {
    const row =
      await (isStatement(query)
        ? query.getAsync(...params)
        : this.#db.getAsync(query, ...params));
    return this.#afterWrites(row ? [row] : []);
  }

  async all([query, ...params]: RecordQuery): Promise<Row[]> {
    return this.#afterWrites(
      await (isStatement(query)
        ? query.allAsync(...params)
        : this.#db.allAsync(query, ...params)),
    );
  }

  async find(id: RecordId): Promise<Row[]> {
    const sql = `SELECT * FROM ${this.#table} WHERE id = ? LIMIT 1`;
    return this.#afterWrites(await this.#holdings.all(sql, [bindable(id)]));
  }

  write<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    const writing = work(this).finally(() => this.#writes.delete(writing));
    this.#writes.add(writing);
    return writing;
  }

  async insert(values: Row, id?: RecordId): Promise<RecordId | undefined> {
    if (id === undefined && !this.#makesIds) {
      throw new TypeError(
        `Cannot save to "${this.#schema.table}" without an id: its column "id" is no INTEGER PRIMARY KEY, so SQLite makes none. Give the instance an id`,
      );
    }
    const names = id === undefined ? this.#columns : [...this.#columns, "id"];
    const source = names.length === 0
      ? "DEFAULT VALUES"
      : `(${names.join(", ")}) VALUES (${names.map(() => "?").join(", ")})`;
    const [row] = await this.#holdings.all(
      `INSERT INTO ${this.#table} ${source} ${RETURNING}`,
      this.#params(values, id),
    );
    const text = row?.id as string | undefined;
    return row?.type === "integer" ? toKey(text!) : text;
  }

  async update(values: Row, id: RecordId): Promise<boolean> {
    const set = this.#columns.map((it) => `${it} = ?`).join(", ") || "id = id";
    const rows = await this.#holdings.all(
      `UPDATE ${this.#table} SET ${set} WHERE id = ? RETURNING 1`,
      this.#params(values, id),
    );
    return rows.length > 0;
  }

  async delete(id: RecordId): Promise<void> {
    const sql = `DELETE FROM ${this.#table} WHERE id = ?`;
    await this.#holdings.all(sql, [bindable(id)]);
  }

  async truncate(): Promise<number> {
    return (await this.#db.runAsync(`DELETE FROM ${this.#table}`)).changes;
  }

  async #readColumns(): Promise<string[]> {
    const { schema, name } = tableName(this.#schema.table);
    const columns = await this.#db.allAsync<ColumnInfo>(
      `PRAGMA ${schema}table_xinfo(${name})`,
    );
    const id = columns.find((column) => column.name === "id");
    const isRowid = id?.pk === 1 && id.type.toUpperCase() === "INTEGER" &&
      columns.every((column) => column.pk < 2);
    this.#makesIds = isRowid || id?.dflt_value !== null;
    return columns.map((column) => column.name);
  }

  #params(values: Row, id: RecordId | undefined): unknown[] {
    const params = [...this.#schema.columns.keys()].map((name) => {
      if (!isShapeless(values[name])) return values[name];
      throw new TypeError(
        `Cannot save the column "${name}" of "${this.#schema.table}": it would be stored as "[object Object]". Use JSON.stringify() in serialize()`,
      );
    });
    return id === undefined ? params : [...params, bindable(id)];
  }

  /** sqlite3's threads can report a new row to a query before its insert. */
  async #afterWrites(rows: Row[]): Promise<Row[]> {
    if (this.#writes.size > 0) await Promise.allSettled(this.#writes);
    return rows;
  }
}

/** Anything else goes to the database, which says what is wrong with it. */
function isStatement<T>(query: string | T): query is T {
  return typeof query === "object" && query !== null && "getAsync" in query;
}

/** sqlite3 cannot bind a bigint, and an INTEGER column converts its digits. */
function bindable(id: RecordId): number | string {
  return typeof id === "bigint" ? String(id) : id;
}
