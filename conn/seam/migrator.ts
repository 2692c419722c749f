import type { Statement } from "../sql/statement.ts";
import type { Driver, RunOptions, RunSql, Session } from "./driver.ts";

/** The table that records the applied migrations. */
export const HISTORY_TABLE = "mortise_migrations";

/** What a {@linkcode Migrator} works with. */
export interface MigratorContext {
  /** A session of the primary, which nobody else uses meanwhile. */
  readonly session: Session;
  readonly options: RunOptions;
  /** Runs on `session`. It cannot be cancelled, so it serves for cleaning up too. */
  readonly runSql: RunSql;
  /** Makes a second driver for the same database, which the caller must close. */
  createDriver(): Driver;
}

/** Releases the running lock. It never fails. */
export type Unlock = () => Promise<void>;

/**
 * What each database does around one migration file. There are two locks, and
 * both end with their process:
 *
 * - The transaction lock keeps other processes from migrating. It belongs to a
 *   transaction, so it also works through a pooler.
 * - The running lock shows that a file is still running outside a transaction, where
 *   it cannot hold the first. It is taken and tested only under the first.
 */
export interface Migrator {
  hasHistoryTable(): Promise<boolean>;
  /** Sets the session up for these statements, before the transaction begins. */
  setUpSession?(
    statements: readonly Statement[],
    checksForeignKeys: boolean,
  ): Promise<void>;
  /** Begins a transaction with the lock. `false` or a conflict: another has it. */
  beginLocked(): Promise<boolean>;
  /** Gives `undefined` if another process has the running lock. */
  takeRunningLock(): Promise<Unlock | undefined>;
  isFileRunning(): Promise<boolean>;
  /** Notes the state of the session, before the file's first statement. */
  beforeFile(): Promise<void>;
  /** Gives the statement in the form that is to run, just before it does. */
  adapt?(
    statement: Statement,
    warn: (message: string) => void,
  ): Promise<Statement>;
  /** Throws if the file has broken a foreign key while they were switched off. */
  checkForeignKeys?(): Promise<void>;
  /** Undoes the settings and temporary objects that the file has made. */
  afterFile(): Promise<void>;
  /** Undoes `setUpSession`, after the transaction has ended. */
  restoreSession?(): Promise<void>;
}
