import { setImmediate } from "node:timers/promises";
import { attempt, type Awaitable, then } from "../base/awaitable.ts";
import { backOff } from "../base/back_off.ts";
import { cancelled } from "../base/errors.ts";
import type {
  Cursor,
  Result,
  RunOptions,
  Session,
  StatementTypes,
  TransactionMode,
} from "../seam/driver.ts";
import type { ScannedStatement } from "../sql/split.ts";
import type { Query, ResultFormat, Statement } from "../sql/statement.ts";
import { cachedStatement, fixedQuery } from "../sql/statement.ts";
import type { DeclaredTypes } from "./declared_types.ts";
import type {
  EngineCursor,
  EngineDatabase,
  EngineName,
  SqliteValue,
} from "./engines/engine.ts";
import { interruptible } from "./engines/interrupt.ts";
import { isBusy, statementError } from "./errors.ts";
import { PreparedStatements } from "./prepared.ts";
import { SQLITE_SYNTAX } from "./syntax.ts";

/** The checked settings of a database. */
export interface SqliteSettings {
  /** Absolute, so that changing the working directory changes nothing. */
  readonly path: string;
  readonly engine: EngineName | undefined;
  readonly readonly: boolean;
  readonly busyTimeout: number;
  readonly acquireTimeout: number;
  /** The SQL of each value, by lower-case name. */
  readonly pragmas: ReadonlyMap<string, string>;
}

/** SQLite refuses or ignores these inside a transaction. */
const NO_TRANSACTION = /^(?:PRAGMA|VACUUM|ATTACH|DETACH)$/;
/** The longest pause between two tries for another connection's lock, in ms. */
const LONGEST_PAUSE = 16;

const [BEGIN, BEGIN_IMMEDIATE, COMMIT] = ["BEGIN", "BEGIN IMMEDIATE", "COMMIT"]
  .map((sql) => fixedQuery(sql, SQLITE_SYNTAX));
const NO_OPTIONS: RunOptions = {};

function noop(): void {}

/** The one session of an SQLite database, on whichever engine has opened it. */
export class SqliteSession implements Session {
  readonly #handle: EngineDatabase;
  readonly #statements: PreparedStatements;
  readonly #settings: SqliteSettings;
  /** The mode of the open transaction, if there is one. */
  #transaction: TransactionMode | undefined;
  /** Whether the settings forbid every write. */
  #isReadOnly: boolean;

  constructor(
    handle: EngineDatabase,
    settings: SqliteSettings,
    readonly declaredTypes: DeclaredTypes,
    readonly release: () => void,
  ) {
    this.#handle = handle;
    this.#statements = new PreparedStatements(handle);
    this.#settings = settings;
    this.#isReadOnly = settings.readonly;
  }

  /** Grows with each statement that may change the schema or a setting. */
  get commandCount(): number {
    return this.#statements.commandCount;
  }

  /** Applies the settings. It reads the file, so one that is no database fails. */
  async setUp(options: RunOptions): Promise<void> {
    const { pragmas, readonly } = this.#settings;
    const pragma = async (text: string): Promise<unknown> =>
      (await this.#runFixed(`PRAGMA ${text}`, options)).rows[0]?.[0];
    const isNew = await pragma("page_count") === 0 && !readonly;
    // Spelled out because the engines are built with different defaults.
    await pragma("foreign_keys = ON");
    await pragma("synchronous = FULL");
    for (const [name, value] of pragmas) await pragma(`${name} = ${value}`);
    if (isNew && !pragmas.has("journal_mode")) {
      await pragma("journal_mode = WAL");
    }
    this.#isReadOnly ||= await pragma("query_only") === 1;
  }

  run({ statement, values }: Query, options: RunOptions): Awaitable<Result> {
    const { text, parts, format } = statement;
    const { signal, conversion } = options;
    // This and the next method spell out `attempt` and `ensure`, whose closures
    // would cost a tenth of an insert.
    try {
      let result = parts.length === 1
        ? this.#runOne(text, parts[0], values as SqliteValue[], format, signal)
        : this.#runScript(statement, signal);
      if (conversion?.declaredTypes) {
        result = this.#withDecoders(result, statement, options);
      }
      return result instanceof Promise
        ? result.catch((error) => this.#fail(error, statement))
        : result;
    } catch (error) {
      this.#fail(error, statement);
    }
  }

  /** Runs one query, and then gives up the session either way. */
  runAndRelease(query: Query, options: RunOptions): Awaitable<Result> {
    let result: Awaitable<Result> | undefined;
    try {
      result = this.run(query, options);
      return result instanceof Promise ? result.finally(this.release) : result;
    } finally {
      if (!(result instanceof Promise)) this.release();
    }
  }

  /** Runs SQL of our own once, even if a lock is in its way. It fails as the engine does. */
  runWithoutWaiting(sql: string): Awaitable<Result> {
    const { text, parts } = cachedStatement(sql, SQLITE_SYNTAX);
    return this.#statements.run(text, parts[0], [], "rows");
  }

  async open(query: Query, options: RunOptions): Promise<Cursor> {
    const { statement, values } = query;
    const { signal } = options;
    const fail = (error: unknown): never => this.#fail(error, statement);
    const sql = statement.text.slice(statement.parts[0].start);
    const prepare = () => this.#handle.prepare(sql);
    const prepared = await attempt(() => this.#whenFree(prepare, signal), fail);
    let cursor: EngineCursor | undefined;
    let columns: string[] | undefined;
    let closing: Promise<void> | undefined;
    const start = async (count: number): Promise<SqliteValue[][]> => {
      await cursor?.close();
      cursor = prepared.open(values as SqliteValue[]);
      return await cursor.read(count);
    };
    const read = async (count: number): Promise<Result> => {
      // A synchronous engine would keep timers and sockets waiting to the end.
      if (cursor) await setImmediate();
      // Only the first batch can meet a lock.
      const rows = cursor
        ? await cursor.read(count)
        : await this.#whenFree(() => start(count), signal);
      if (rows.length > 0) columns ??= prepared.columns();
      const result = { rows, columns: columns ?? [], count: 0 };
      return await this.#withDecoders(result, statement, options);
    };
    const close = async (): Promise<void> => {
      await cursor?.close();
      await prepared.finalize();
    };
    return {
      read: (count) => read(count).catch(fail),
      close: () => closing ? undefined : closing = close().catch(fail),
    };
  }

  async describe(
    statement: Statement,
    needsColumns: boolean,
  ): Promise<StatementTypes> {
    const { text, parts: [{ verb }] } = statement;
    // A pragma acts when it is compiled.
    if (verb === "PRAGMA") return {};
    try {
      const prepared = await this.#whenFree(() => this.#handle.prepare(text));
      await prepared.finalize();
    } catch (error) {
      throw statementError(error, statement.sql, false);
    }
    if (!needsColumns) return {};
    const read = (sql: string): Awaitable<Result> => this.#runFixed(sql);
    return { columns: await this.declaredTypes.columnsOf(statement, read) };
  }

  begin(mode: TransactionMode, options: RunOptions): Awaitable<void> {
    this.#transaction = mode;
    // Taking the write lock later could fail at once, with no way to wait for it.
    const begin = mode.readOnly || this.#isReadOnly ? BEGIN : BEGIN_IMMEDIATE;
    const begun = mode.readOnly
      ? then(this.setReadOnly(true), () => this.run(begin, options))
      : this.run(begin, options);
    if (begun instanceof Promise) return begun.then(noop);
  }

  commit(): Awaitable<void> {
    const done = this.run(COMMIT, NO_OPTIONS);
    return done instanceof Promise
      ? done.then(this.#endTransaction)
      : this.#endTransaction();
  }

  rollback(): Awaitable<void> {
    // This fails only when SQLite has rolled back by itself.
    const done = attempt<unknown>(() => this.#runFixed("ROLLBACK"), noop);
    return then(done, this.#endTransaction);
  }

  setReadOnly(on: boolean): Awaitable<void> {
    if (this.#isReadOnly) return;
    return then(this.#runFixed(`PRAGMA query_only = ${on}`), noop);
  }

  close(): Awaitable<void> {
    this.#statements.clear();
    return this.#handle.close();
  }

  readonly #endTransaction = (): Awaitable<void> => {
    const wasReadOnly = this.#transaction?.readOnly;
    this.#transaction = undefined;
    if (wasReadOnly) return this.setReadOnly(false);
  };

  #runFixed(sql: string, options: RunOptions = {}): Awaitable<Result> {
    return this.run(fixedQuery(sql, SQLITE_SYNTAX), options);
  }

  /** Adds what converts the rows of a raw query, if the connection asks for that. */
  #withDecoders(
    running: Awaitable<Result>,
    statement: Statement,
    { conversion }: RunOptions,
  ): Awaitable<Result> {
    if (!conversion?.declaredTypes || !statement.isRaw) return running;
    return then(
      running,
      (result) =>
        result.rows.length === 0 ? result : this.declaredTypes.addTo(
          result,
          statement,
          conversion,
          (sql) => this.#runFixed(sql),
        ),
    );
  }

  #fail(error: unknown, { sql, isReadOnly }: Statement): never {
    const commits = this.#transaction ? sql === "COMMIT" : !isReadOnly;
    throw statementError(error, sql, commits);
  }

  #runOne(
    text: string,
    part: ScannedStatement,
    values: readonly SqliteValue[],
    format: ResultFormat,
    signal: AbortSignal | undefined,
  ): Awaitable<Result> {
    if (signal?.aborted) throw cancelled(signal);
    // Interrupting a write would roll back the whole transaction around it.
    const canStop = signal && part.isReadOnly && this.#handle.interrupt;
    const run = () => this.#statements.run(text, part, values, format);
    if (canStop) {
      return this.#whenFree(
        () => interruptible(this.#handle, run, signal),
        signal,
      );
    }
    // This spells out `#whenFree`, whose calls V8 cannot inline.
    try {
      const result = this.#statements.run(text, part, values, format);
      return result instanceof Promise
        ? result.catch((error) => this.#retryIfBusy(run, error, signal))
        : result;
    } catch (error) {
      return this.#retryIfBusy(run, error, signal);
    }
  }

  /** Runs several statements as PostgreSQL would: all or nothing. */
  async #runScript(
    { text, parts, controlsTransaction }: Statement,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    const isOutside = !this.#transaction;
    const needsTransaction = isOutside && !controlsTransaction &&
      parts.some((it) => !it.isReadOnly) &&
      !parts.some((it) => NO_TRANSACTION.test(it.verb));
    let last: Result = { rows: [], columns: [], count: 0 };
    let count = 0;
    try {
      if (needsTransaction) await this.begin({}, { signal });
      for (const part of parts) {
        const sql = text.slice(part.start, part.end);
        last = await this.#runOne(sql, part, [], "names", signal);
        count += last.count;
      }
      if (needsTransaction) await this.commit();
    } catch (error) {
      if (isOutside) await this.rollback();
      throw error;
    }
    return { ...last, count };
  }

  /**
   * Repeats `work`, for up to `busyTimeout`, while another connection's lock is in
   * its way: such a statement has changed nothing. SQLite's own busy handler would
   * block the event loop, on which the holder of the lock may be running.
   */
  #whenFree<T>(work: () => Awaitable<T>, signal?: AbortSignal): Awaitable<T> {
    if (signal?.aborted) throw cancelled(signal);
    return attempt(work, (error) => this.#retryIfBusy(work, error, signal));
  }

  #retryIfBusy<T>(
    work: () => Awaitable<T>,
    error: unknown,
    signal: AbortSignal | undefined,
  ): Promise<T> {
    if (!isBusy(error)) throw error;
    return retryWhileBusy(work, error, this.#settings.busyTimeout, signal);
  }
}

async function retryWhileBusy<T>(
  work: () => Awaitable<T>,
  firstError: unknown,
  timeout: number,
  signal: AbortSignal | undefined,
): Promise<T> {
  const deadline = performance.now() + timeout;
  for (let tries = 0; performance.now() < deadline; tries++) {
    await backOff(tries, LONGEST_PAUSE, signal);
    try {
      return await work();
    } catch (error) {
      if (!isBusy(error)) throw error;
    }
  }
  throw firstError;
}
