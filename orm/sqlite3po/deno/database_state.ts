import { setTimeout as sleep } from "node:timers/promises";
import type {
  Awaitable,
  EngineStatement,
  OpenDatabase,
  SqliteValue,
} from "../../../conn/internal.ts";
import {
  EngineError,
  isDoubleQuotedString,
  queryOnce,
} from "../../../conn/internal.ts";
import { BUSY, ERROR, INTERRUPT } from "../constants.ts";
import { open } from "./open.ts";
import type { ParsedSql } from "./parsed_sql.ts";
import { Scheduler } from "./scheduler.ts";

/**
 * How long SQLite itself waits for a lock. It does not wait at all where that
 * would be a deadlock, so a quicker failure is not worth a retry.
 */
const ENGINE_WAIT_MS = 3;
const MAX_PAUSE_MS = 50;

/** What a `Database` shares with its statements: the connection, queue and settings. */
export class DatabaseState {
  readonly scheduler: Scheduler = new Scheduler();
  /** How long to wait for another connection's lock, in milliseconds. */
  busyTimeout = 1000;
  /** The statements that are prepared and not finalized, and the unfinished backups. */
  liveStatements = 0;
  onTrace: ((sql: string) => void) | undefined;
  onProfile: ((sql: string, milliseconds: number) => void) | undefined;
  /** Set once the database has opened. */
  handle!: OpenDatabase;
  /** Whether the library would still lower `synchronous` in WAL mode. */
  #lowersSync = false;
  #counters: EngineStatement | undefined;
  #interrupted = false;

  async open(filename: string, flags: number): Promise<void> {
    const handle = await open(filename, flags);
    try {
      await queryOnce(handle, "PRAGMA foreign_keys = OFF");
      await queryOnce(handle, `PRAGMA busy_timeout = ${ENGINE_WAIT_MS}`);
    } catch (error) {
      await handle.close();
      throw error;
    }
    this.handle = handle;
    this.#lowersSync = handle.library.lowersSync;
  }

  async close(): Promise<void> {
    if (this.liveStatements > 0) {
      throw new EngineError(
        BUSY,
        "unable to close due to unfinalized statements or unfinished backups",
      );
    }
    await this.handle.close();
  }

  async prepare(sql: string): Promise<EngineStatement> {
    if (this.#lowersSync) await this.#keepFullSync();
    try {
      return await this.retryWhileBusy(() => this.handle.prepare(sql));
    } catch (error) {
      const { message } = error as Error;
      if (!isDoubleQuotedString(message, sql)) throw error;
      throw new EngineError(
        ERROR,
        `${message} (unlike sqlite3, this SQLite library takes no string in double quotes: write it in single quotes, or point DENO_SQLITE_PATH at another library)`,
      );
    }
  }

  /**
   * Sets `synchronous` to sqlite3's default, or a power cut could lose commits. The
   * pragma reads the file, which opening must not do, so the first statement does it.
   */
  async #keepFullSync(): Promise<void> {
    try {
      await this.retryWhileBusy(() =>
        queryOnce(this.handle, "PRAGMA synchronous = FULL")
      );
      this.#lowersSync = false;
    } catch (error) {
      // A damaged file is left for the statement to report, or to mend.
      if ((error as EngineError).errno === BUSY) throw error;
    }
  }

  /** The connection's last rowid, and how many rows its last write changed. */
  async counters(): Promise<SqliteValue[]> {
    // Not prepared on opening, where it would read the file and could meet a lock.
    this.#counters ??= await this.prepare(
      "SELECT last_insert_rowid(), changes()",
    );
    return (await this.#counters.all([]))[0];
  }

  /** Emits `trace` for a run, and gives the function that emits its `profile`. */
  traceRun(parsed: ParsedSql, values: readonly SqliteValue[]): () => void {
    const start = performance.now();
    this.onTrace?.(parsed.expand(values));
    return () => this.onProfile?.(parsed.source, performance.now() - start);
  }

  /** Stops the running job, if any, at its next row, statement or pause. */
  interrupt(): void {
    this.#interrupted = true;
  }

  /** Called as a job starts, so that an earlier interrupt does not stop it. */
  clearInterrupt(): void {
    this.#interrupted = false;
  }

  assertNotInterrupted(): void {
    if (this.#interrupted) throw new EngineError(INTERRUPT, "interrupted");
  }

  /** Retries `work` on SQLITE_BUSY for `busyTimeout`, leaving the event loop free. */
  async retryWhileBusy<T>(work: () => Awaitable<T>): Promise<T> {
    const start = performance.now();
    for (let pause = 1;; pause = Math.min(pause * 2, MAX_PAUSE_MS)) {
      const attempted = performance.now();
      try {
        return await work();
      } catch (error) {
        const now = performance.now();
        const left = start + this.busyTimeout - now;
        const waited = now - attempted >= ENGINE_WAIT_MS / 2;
        const busy = (error as EngineError).errno === BUSY;
        if (!busy || !waited || left <= 0) throw error;
        await sleep(Math.min(pause, left));
        this.assertNotInterrupted();
      }
    }
  }
}
