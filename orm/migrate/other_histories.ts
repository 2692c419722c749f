// The tables in which other tools record what they have applied.
import { basename, dirname } from "node:path";
import type { Migration } from "./folder.ts";
import { normalVersion } from "./layouts.ts";

/** What a row says of its migration. */
export type Outcome =
  | "applied"
  /** It and every one before it. */
  | "reached"
  /** The same, but the tool was told so, and the version need not have a file. */
  | "baseline"
  | "undone"
  /** It stopped midway, or is running now. */
  | "failed";

/** One tool's table, under its default name. */
export interface OtherHistory {
  readonly tool: string;
  readonly table: string;
  /** SQL for what names a row's migration. */
  readonly key: string;
  /** SQL for its {@linkcode Outcome}, by default `'applied'`. */
  readonly outcome?: string;
  /** What follows the table in the query. Of two rows for one key, the later counts. */
  readonly clauses?: string;
  /** The key that a file has there, if that is not its version. */
  readonly keyOf?: (migration: Migration) => string;
}

const flyway = (table: string): OtherHistory => ({
  tool: "Flyway",
  table,
  key: "coalesce(version, script)",
  outcome: `CASE WHEN NOT success THEN 'failed'
    WHEN type = 'DELETE' OR type LIKE 'UNDO%' THEN 'undone'
    WHEN type LIKE '%BASELINE' THEN 'baseline' ELSE 'applied' END`,
  // Repeatable files have no version. They are safe to run once more.
  clauses: "WHERE version IS NOT NULL OR NOT success ORDER BY installed_rank",
});

const drizzle = (table: string): OtherHistory => ({
  tool: "Drizzle",
  table,
  key: "CAST(created_at AS bigint)",
  // Without a journal, the time is that in the name of the migration's folder.
  keyOf: ({ journalTime, version }) =>
    `${
      journalTime ?? Date.parse(
        version.replace(/^(....)(..)(..)(..)(..)(..)$/, "$1-$2-$3T$4:$5:$6Z"),
      )
    }`,
});

/** Where two have one table's name, the one that needs more columns comes first. */
export const OTHER_HISTORIES: readonly OtherHistory[] = [
  {
    tool: "Prisma",
    table: "_prisma_migrations",
    key: "migration_name",
    outcome: "CASE WHEN finished_at IS NULL THEN 'failed' ELSE 'applied' END",
    clauses: "WHERE rolled_back_at IS NULL ORDER BY started_at",
    keyOf: ({ file }) => dirname(file),
  },
  drizzle("drizzle.__drizzle_migrations"),
  drizzle("__drizzle_migrations"),
  { tool: "Diesel", table: "__diesel_schema_migrations", key: "version" },
  {
    tool: "sqlx",
    table: "_sqlx_migrations",
    key: "version",
    outcome: "CASE WHEN success THEN 'applied' ELSE 'failed' END",
  },
  {
    tool: "golang-migrate",
    table: "schema_migrations",
    key: "version",
    outcome: "CASE WHEN dirty THEN 'failed' ELSE 'reached' END",
  },
  { tool: "dbmate", table: "schema_migrations", key: "version" },
  {
    tool: "Supabase",
    table: "supabase_migrations.schema_migrations",
    key: "version",
  },
  {
    tool: "goose",
    table: "goose_db_version",
    key: "version_id",
    outcome: "CASE WHEN is_applied THEN 'applied' ELSE 'undone' END",
    clauses: "WHERE version_id > 0 ORDER BY id",
  },
  flyway("flyway_schema_history"),
  flyway("schema_version"),
  {
    tool: "tern",
    table: "schema_version",
    key: "version",
    outcome: "'reached'",
    clauses: "WHERE version > 0",
  },
  {
    tool: "node-pg-migrate",
    table: "pgmigrations",
    key: "name",
    keyOf: ({ file }) => basename(file, ".sql"),
  },
  {
    tool: "sql-migrate",
    table: "gorp_migrations",
    key: "id",
    keyOf: ({ file }) => file,
  },
  {
    tool: "Play",
    table: "play_evolutions",
    key: "id",
    outcome: "CASE state WHEN 'applied' THEN 'applied' ELSE 'failed' END",
  },
  {
    tool: "MyBatis",
    table: "changelog",
    key: "id",
    // The name is so common that the other columns must be there too.
    clauses: "ORDER BY applied_at, description",
  },
];

/** The query for the key and the outcome of each row. */
export function queryOf(history: OtherHistory): string {
  const { table, key, outcome = "'applied'", clauses = "" } = history;
  return `SELECT CAST(${key} AS text), ${outcome} FROM ${table} ${clauses}`;
}

/** A key as a row has it, in the spelling that `keyOf` or the version has. */
export function normalKey({ keyOf }: OtherHistory, key: string): string {
  return !keyOf && /^[\d._-]+$/.test(key) ? normalVersion(key) : key;
}
