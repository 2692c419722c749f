/**
 * The `sqlite3` module, with a promise twin for each callback method and an
 * active record. On Node it is the `sqlite3` package itself, patched. On Deno it
 * is the same API over `@db/sqlite` or `node:sqlite`.
 *
 * @example
 * ```ts ignore
 * import sqlite3 from "@mortise/mortise/sqlite3po";
 *
 * const db = new sqlite3.Database(":memory:");
 * console.log(await db.getAsync("SELECT 6 * ? AS answer", 7));
 * await db.closeAsync();
 * ```
 *
 * @module
 */
import { sqlite3 as patched } from "./sqlite3.deno.ts";
import type * as types from "./types.ts";

export * from "./constants.ts";
export type { RunResult, Sqlite3, SqliteError } from "./types.ts";
export type {
  ActiveRecord,
  BindOptions,
  RecordClass,
  RecordId,
  Serializable,
} from "../record/types.ts";

/** A connection to an SQLite database. */
export type Database = types.Database;
/** Opens a database: by default for writing, creating a missing file. */
export const Database: types.Sqlite3["Database"] = patched.Database;

/** A prepared statement. */
export type Statement = types.Statement;
/** The class of what `prepare` returns. */
export const Statement: types.Sqlite3["Statement"] = patched.Statement;

/** A copy of a database that is made page by page. Node only. */
export type Backup = types.Backup;
/** The class of what `backup` returns. */
export const Backup: types.Sqlite3["Backup"] = patched.Backup;

/** Opens each file once, however often it is asked for. */
export const cached: types.Sqlite3["cached"] = patched.cached;
/** Adds the failed call to the stack of each error, and returns the module. */
export const verbose: () => types.Sqlite3 = patched.verbose;
/** The version of the SQLite library, such as `"3.52.0"`. */
export const VERSION: string = patched.VERSION;
/** The same version as a number, such as `3052000`. */
export const VERSION_NUMBER: number = patched.VERSION_NUMBER;
/** The date and hash of the library's source. */
export const SOURCE_ID: string = patched.SOURCE_ID;

/** The whole module. */
const sqlite3: types.Sqlite3 = patched;

/** Lets `sqlite3.Database` and its like be written as types. */
declare namespace sqlite3 {
  /** A connection to an SQLite database. */
  export type Database = types.Database;
  /** A prepared statement. */
  export type Statement = types.Statement;
  /** A statement that `run` has executed. */
  export type RunResult = types.RunResult;
}

export default sqlite3;
