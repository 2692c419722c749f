import { CopyClient, type DataSource } from "../../../conn/internal.ts";
import type { Batch, Database } from "../database.ts";
import { cannotCopy, during } from "../report.ts";
import type { Column, Schema, Table } from "../schema.ts";
import { LIST_TABLES, readSchema } from "./catalog.ts";
import { fromCopyText } from "./copy_text.ts";

/**
 * What fixes the text of values, and lifts the limits on time. With `row_security`
 * off, a policy that would hide rows is an error. All end with the transaction.
 */
const SETTINGS = Object.entries({
  client_encoding: "UTF8",
  standard_conforming_strings: "on",
  DateStyle: "ISO, YMD",
  IntervalStyle: "postgres",
  TimeZone: "UTC",
  extra_float_digits: "3",
  bytea_output: "hex",
  array_nulls: "on",
  xmloption: "content",
  quote_all_identifiers: "off",
  row_security: "off",
  statement_timeout: "0",
  idle_in_transaction_session_timeout: "0",
}).map(([name, value]) => `SET LOCAL ${name} = '${value}'`).join("; ");

/** The current schema of a PostgreSQL database. */
export class PostgresDatabase implements Database {
  /** The name of the schema, for SQL. */
  schema = "";
  readonly #stop = (): void => this.client.close();
  readonly #signal: AbortSignal | undefined;

  private constructor(readonly client: CopyClient, signal?: AbortSignal) {
    this.#signal = signal;
    signal?.addEventListener("abort", this.#stop);
  }

  /** Connects, and begins the transaction. One that reads has a single snapshot. */
  static async open(
    source: DataSource,
    purpose: "read" | "write",
    signal: AbortSignal | undefined,
  ): Promise<PostgresDatabase> {
    const db = new PostgresDatabase(await CopyClient.open(source), signal);
    try {
      await during(`${purpose} ${source.label}`, () => db.#begin(purpose));
      return db;
    } catch (error) {
      await db.close();
      throw error;
    }
  }

  async #begin(purpose: "read" | "write"): Promise<void> {
    if (purpose === "write") {
      await this.query(`BEGIN ISOLATION LEVEL READ COMMITTED; ${SETTINGS}`);
    } else {
      // To an older snapshot, a table that is truncated or rewritten looks empty.
      // So the locks come before the first query, which takes the snapshot.
      const tables = await this.query(LIST_TABLES);
      await this.query(
        `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${SETTINGS};
         ${tables.length > 0 ? `LOCK ${tables} IN ACCESS SHARE MODE` : ""}`,
      );
    }
    const [[schema]] = await this.query(
      `SELECT quote_ident(current_schema()), (
         SELECT set_config(name, '0', true) FROM pg_catalog.pg_settings
         WHERE name = 'transaction_timeout')`,
    );
    if (schema === null) {
      throw cannotCopy("no schema of PostgreSQL's search_path exists");
    }
    this.schema = schema;
  }

  readSchema(): Promise<Schema> {
    return readSchema(this.client);
  }

  query(sql: string): Promise<(string | null)[][]> {
    return this.client.query(sql);
  }

  read(table: Table, columns: readonly Column[]): AsyncIterable<Batch> {
    const names = columns.map((it) => it.quoted);
    const sql = `COPY (SELECT ${names} FROM ${table.from}) TO STDOUT`;
    return fromCopyText(this.client.copyOut(sql), columns.length);
  }

  /** From here on a signal is too late, since it would leave the outcome unknown. */
  async commit(): Promise<void> {
    this.#signal?.removeEventListener("abort", this.#stop);
    await this.query("COMMIT");
  }

  close(): Promise<void> {
    this.#signal?.removeEventListener("abort", this.#stop);
    return this.client.end();
  }
}
