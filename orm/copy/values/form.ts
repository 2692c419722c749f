import type { SqliteValue, TimestampFormat } from "../../../conn/internal.ts";

/** What a number in a timestamp column counts: seconds, ms or Julian days. */
export type TimeUnit = "unix" | "unix_ms" | "julian";

/**
 * How the values of one PostgreSQL type are kept on SQLite. The text is always
 * PostgreSQL's, in UTC and ISO style. Each function may throw a `Misfit`.
 */
export interface Form {
  /** Takes each spelling that programs store. */
  readonly fromSqlite: (stored: unknown) => string;
  /** Gives Mortise's own spelling. Without it, the text is stored. */
  readonly toSqlite?: (text: string) => SqliteValue;
  /** Gives one text for all spellings of one value, if it can have several. */
  readonly normalize?: (text: string) => string;
}

/** How the SQLite database keeps a column's timestamps. */
export interface TimeSettings {
  readonly unit: TimeUnit;
  readonly format: TimestampFormat;
}
