// Inserting a row and learning the id that SQLite has made for it.
import { toKey } from "../record/ids.ts";
import type { RecordId } from "../record/types.ts";
import { MISMATCH } from "./constants.ts";
import type { Holdings } from "./holdings.ts";
import { tableName } from "./table_name.ts";
import type { Database, SqliteError } from "./types.ts";

const SAFE = Number.MAX_SAFE_INTEGER;

/** Past 2^53 as a blob of its digits, because sqlite3 would round the number. */
const RETURNING =
  `RETURNING CASE WHEN typeof(id) = 'integer' AND id NOT BETWEEN -${SAFE} AND ${SAFE} THEN CAST(id AS BLOB) ELSE id END AS id`;

/** An INSERT that gives `columns` these `values`, by default parameters. */
export function insertSql(
  table: string,
  columns: string[],
  values: string[] = columns.map(() => "?"),
): string {
  const source = columns.length === 0
    ? "DEFAULT VALUES"
    : `(${columns.join(", ")}) VALUES (${values.join(", ")})`;
  return `INSERT INTO ${table} ${source}`;
}

/** The inserts into one table that leave the id to SQLite. */
export class NewRows {
  readonly #holdings: Holdings;
  readonly #exact: string;
  /** Fails, and writes nothing, where sqlite3 would round its `lastID`. */
  readonly #quick: string;
  #isQuick = false;

  /** `table` and `columns` are quoted. */
  constructor(holdings: Holdings, table: string, columns: string[]) {
    const guard =
      `(SELECT CASE WHEN max(id) NOT BETWEEN -${SAFE} AND ${SAFE} - 1 THEN 'too large' END FROM ${table})`;
    this.#holdings = holdings;
    this.#exact = `${insertSql(table, columns)} ${RETURNING}`;
    this.#quick = insertSql(table, [...columns, "id"], [
      ...columns.map(() => "?"),
      guard,
    ]);
  }

  /**
   * Does without RETURNING, which costs a tenth of a save, if the next id of a
   * table with an `id INTEGER PRIMARY KEY` is its largest rowid plus one.
   */
  async study(db: Database, given: string): Promise<void> {
    const { schema, name } = tableName(given);
    const indexes = await db.allAsync(`PRAGMA ${schema}index_list(${name})`);
    // With AUTOINCREMENT, a deleted row's id counts too.
    const counters = await db.allAsync(
      `PRAGMA ${schema}table_info(sqlite_sequence)`,
    );
    this.#isQuick = counters.length === 0 &&
      indexes.every((index) => index.origin !== "pk");
  }

  /** Gives the id, or `undefined` if SQLite has added no row. */
  async insert(params: unknown[]): Promise<RecordId | undefined> {
    if (this.#isQuick) {
      try {
        const { changes, lastID } = await this.#holdings
          .run(this.#quick, params);
        return changes > 0 ? lastID : undefined;
      } catch (error) {
        if ((error as SqliteError).errno !== MISMATCH) throw error;
        this.#isQuick = false;
      }
    }
    const [row] = await this.#holdings.all(this.#exact, params);
    const made = row?.id as RecordId | undefined;
    return typeof made === "object" && made ? toKey(String(made)) : made;
  }
}
