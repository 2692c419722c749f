// What a copy needs of its two databases. postgres/ and sqlite/ implement it.
import type { Column, Schema, Table } from "./schema.ts";

/** Rows of what the database stores. On PostgreSQL each value is text or `null`. */
export type Batch = unknown[][];

/** A database in the one transaction that lasts for the whole copy. */
export interface Database {
  readSchema(): Promise<Schema>;
  query(sql: string): Promise<Batch>;
  /** Every row of a table, in no order. The caller may change the batches. */
  read(table: Table, columns: readonly Column[]): AsyncIterable<Batch>;
  /** Undoes what is not committed. It never fails. */
  close(): Promise<void>;
}

/** What a copy writes to, in the order in which it calls the methods. */
export interface Target {
  readonly db: Database;
  /** Creates a table for one of the source's `tables`. */
  create(table: Table, tables: readonly Table[]): Promise<void>;
  /** Keeps other writers from the tables, and lets their foreign keys wait. */
  prepare(tables: readonly TablePair[]): Promise<void>;
  converter(table: Table, from: Column, to: Column): Promise<Converter>;
  /** Inserts all of the rows, or else none and gives the reason for one. */
  write(
    table: Table,
    columns: readonly Column[],
    batches: AsyncIterable<Batch>,
  ): Promise<Refusal | undefined>;
  /** Adds the indexes and keys of new tables, checks all keys, and sets counters. */
  finish(tables: readonly TablePair[]): Promise<void>;
  commit(): Promise<void>;
}

/** Why the target has not taken a row. */
export interface Refusal {
  readonly reason: string;
  readonly column?: string;
}

/**
 * Converts a column's values, except NULL. Between the databases, a value is
 * the text that PostgreSQL has for it. A step that is missing changes nothing.
 */
export interface Converter {
  /** From what the source stores. It may throw a `Misfit`. */
  readonly read?: (stored: unknown) => string;
  /** To what the target stores. It may throw a `Misfit`. */
  readonly write?: (text: string) => unknown;
  /** From what the target stores. It may throw a `Misfit`. */
  readonly readBack?: (stored: unknown) => string;
  /** Gives one text for all spellings of one value. */
  readonly normalize?: (text: string) => string;
}

/** A table of the source, and the one of the target that gets its rows. */
export interface TablePair {
  readonly from: Table;
  readonly to: Table;
  readonly isCreated: boolean;
  /** Those that the target computes come last. They are compared, but not written. */
  readonly columns: readonly { readonly from: Column; readonly to: Column }[];
}
