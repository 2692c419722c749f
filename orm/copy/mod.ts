/**
 * Moves a database from SQLite to PostgreSQL, or the other way, as
 * `mortise copy` does.
 *
 * ```ts ignore
 * import { copyDatabase } from "@mortise/mortise/copy";
 *
 * const { tables, leftBehind } = await copyDatabase(
 *   "sqlite:shop.db",
 *   "postgres://app@localhost/shop",
 * );
 * ```
 *
 * @module
 */
export type {
  DatabaseConfig,
  EngineName,
  PostgresConfig,
  SqliteConfig,
  SqliteFunction,
  TimestampFormat,
} from "../../conn/internal.ts";
export { copyDatabase } from "./copy_database.ts";
export type { CopyOptions, CopyProgress, CopyResult } from "./types.ts";
