/**
 * Connections to SQLite and PostgreSQL, without the models.
 *
 * @example
 * ```ts ignore
 * import { getConnection, sql } from "@mortise/mortise/conn";
 *
 * await using conn = getConnection("sqlite::memory:");
 * console.log(await conn.select(sql`SELECT ${"hello"} AS greeting`));
 * ```
 *
 * @module
 */
export type { Config, ConnectionOptions, DatabaseConfig } from "./config.ts";
export { type Connection, getConnection } from "./connection.ts";
export type { DialectName } from "./dialect.ts";
export type { EngineInfo, Isolation } from "./driver.ts";
export { DatabaseError, type ErrorKind } from "./errors.ts";
export type { QueryEvent, TransactionEvent } from "./events.ts";
export type { Logger, LogLevel } from "./log.ts";
export type { Row } from "./plain.ts";
export type { PostgresConfig } from "./postgres/config.ts";
export type {
  CallOptions,
  ColumnDetails,
  SelectOneOptions,
  Transaction,
  TransactionOptions,
} from "./session.ts";
export { type Fragment, sql } from "./sql.ts";
export type { SqliteConfig } from "./sqlite/config.ts";
