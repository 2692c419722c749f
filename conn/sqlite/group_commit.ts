// Running writes that arrived together in one transaction, so that they share the
// wait for the disk. Each must end as it would have alone. So a transaction in which
// anything fails is rolled back and made again without that write, which then runs
// by itself: SQLite cannot always undo one statement, or may undo all of them.
import { attempt, type Awaitable, inSteps, then } from "../base/awaitable.ts";
import { cancelled } from "../base/errors.ts";
import type { Result, RunOptions } from "../seam/driver.ts";
import { type Query, SESSION_COUNTERS } from "../sql/statement.ts";
import { statementError } from "./errors.ts";
import type { SqliteSession } from "./session.ts";

const DEFINITIONS =
  "(SELECT sql FROM sqlite_master UNION ALL SELECT sql FROM sqlite_temp_master)";

/** The triggers, views and tables that may call one of `SESSION_COUNTERS`. */
const MAY_READ_COUNTERS = `SELECT sql FROM ${DEFINITIONS}
  WHERE sql LIKE '%last_insert_rowid%' OR sql LIKE '%changes%'`;

/** Gives a row if, for another reason, a shared commit could change what a write does. */
const OBSTACLES = `
  -- A deferred key is checked at the commit, when a later write may have mended it.
  SELECT 1 FROM ${DEFINITIONS} WHERE sql LIKE '%INITIALLY%DEFERRED%'
  UNION ALL SELECT 1 FROM pragma_defer_foreign_keys WHERE defer_foreign_keys
  -- A commit to several files can fail after some of them.
  UNION ALL SELECT 1 FROM pragma_database_list WHERE name NOT IN ('main', 'temp')
  -- Without a journal nothing can be rolled back.
  UNION ALL SELECT 1 FROM pragma_journal_mode WHERE journal_mode = 'off'`;

const SCHEMA_VERSION = "SELECT schema_version FROM pragma_schema_version";

/** Whether a query outside any transaction is a write that may share a commit. */
export function canShareCommit(
  { statement }: Query,
  options: RunOptions,
): boolean {
  // Whoever asks for `beforeCommit` counts on the result before any later read.
  return statement.isRepeatableWrite && !options.beforeCommit;
}

/** A write that waits for the session, and the way to tell its caller the outcome. */
export class WaitingWrite {
  /** Whether another call, which has the session, will run it. */
  isTaken = false;
  isSettled = false;
  /** Whether it may have changed something, so that it is too late to cancel it. */
  hasStarted = false;
  readonly #resolve: (result: Result) => void;
  readonly #reject: (error: unknown) => void;

  constructor(
    readonly query: Query,
    readonly options: RunOptions,
    resolve: (result: Result) => void,
    reject: (error: unknown) => void,
  ) {
    this.#resolve = resolve;
    this.#reject = reject;
  }

  /** Notes that it has left the session's queue, which had watched its signal. */
  take(): this {
    this.isTaken = true;
    this.options.signal?.addEventListener("abort", this);
    return this;
  }

  /** Cancels it, if its signal has fired and it has changed nothing. */
  handleEvent(): void {
    const { signal } = this.options;
    if (signal?.aborted && !this.hasStarted) this.reject(cancelled(signal));
  }

  resolve(result: Result): void {
    this.#settle();
    this.#resolve(result);
  }

  reject(error: unknown): void {
    this.#settle();
    this.#reject(error);
  }

  #settle(): void {
    this.isSettled = true;
    this.options.signal?.removeEventListener("abort", this);
  }
}

/** Work for `inSteps`, which stays synchronous on a synchronous engine. */
type Steps<T> = Generator<unknown, T, never>;

/** The writes of a group from the index `start` up to, but without, `end`. */
interface WriteRange {
  readonly start: number;
  readonly end: number;
}

/** What was found out about the database, which holds until either count changes. */
interface Findings {
  readonly version: unknown;
  readonly commands: number;
  readonly hasObstacle: boolean;
  /** The answer to each `multiRowCheck` that has been asked. */
  readonly multiRow: Map<string, boolean>;
}

/** Runs groups of writes on a session. The caller holds the session meanwhile. */
export class GroupCommit {
  readonly #session: SqliteSession;
  #findings: Findings | undefined;

  /**
   * Fewer writes than `smallest` get a commit each. `onProgress` is called whenever
   * some of a group's writes have ended.
   */
  constructor(
    session: SqliteSession,
    readonly smallest: number,
    readonly onProgress: () => void,
  ) {
    this.#session = session;
  }

  /** Whether writes are known to need a commit each, so that gathering is no use. */
  get isBarred(): boolean {
    return this.#findings?.hasObstacle === true &&
      this.#findings.commands === this.#session.commandCount;
  }

  /** Runs and settles `writes` in their order. It never fails. */
  run(writes: WaitingWrite[]): Awaitable<void> {
    return inSteps(this.#run(writes));
  }

  *#run(writes: WaitingWrite[], merges = true): Steps<void> {
    while (writes.length >= this.smallest && !this.isBarred) {
      const failed = yield* this.#runTogether(writes, merges);
      if (!failed) break;
      if (failed.end - failed.start > 1) {
        // Only a statement for each can tell which of them it was.
        merges = false;
        continue;
      }
      yield* this.#run(writes.slice(0, failed.start), merges);
      yield this.#runAlone(writes[failed.start]);
      writes = writes.slice(failed.end);
    }
    for (const write of writes) yield this.#runAlone(write);
  }

  #runAlone(write: WaitingWrite): Awaitable<void> {
    if (write.isSettled) return;
    write.hasStarted = true;
    const run = () => this.#session.run(write.query, write.options);
    const settled = attempt(
      () => then(run(), (result) => write.resolve(result)),
      (error) => write.reject(error),
    );
    return then(settled, this.onProgress);
  }

  /**
   * Tries one transaction, and gives the range of `writes` whose statement has failed.
   * If it gives nothing, any that are still not settled must run alone.
   */
  *#runTogether(
    writes: WaitingWrite[],
    merges: boolean,
  ): Steps<WriteRange | undefined> {
    const session = this.#session;
    const results = new Map<WaitingWrite, Result>();
    let [start, end] = [0, 1];
    try {
      // The wait for a lock is left to a write that runs alone, with its own signal.
      yield session.runWithoutWaiting("BEGIN IMMEDIATE");
    } catch {
      return { start, end };
    }
    try {
      if (yield* this.#hasObstacle()) return void (yield session.rollback());
      for (; start < writes.length; start = end) {
        const first = writes[start];
        end = start + 1;
        if (first.isSettled) continue;
        const check = merges && first.query.statement.multiRow?.check;
        const merged = check && (yield* this.#takesMultiRow(check))
          ? mergeFrom(writes, start)
          : undefined;
        if (merged) end = start + merged.count;
        for (let i = start; i < end; i++) writes[i].hasStarted = true;
        if (!merged) {
          results.set(first, yield session.run(first.query, first.options));
          continue;
        }
        const { rows, columns, count }: Result = yield session.run(merged, {});
        if (count !== merged.count) throw new Error("Rows were skipped");
        for (let i = 0; i < count; i++) {
          const own = { rows: rows.slice(i, i + 1), columns, count: 1 };
          results.set(writes[start + i], own);
        }
      }
      yield session.runWithoutWaiting("COMMIT");
    } catch (error) {
      yield session.rollback();
      const isCommit = start === writes.length;
      for (const write of isCommit ? results.keys() : []) {
        const failure = statementError(error, write.query.statement.sql, true);
        // To run it again could store it twice.
        if (failure.kind === "unknown_outcome") write.reject(failure);
      }
      for (const write of writes.slice(0, end)) {
        write.hasStarted = false;
        write.handleEvent();
      }
      return isCommit ? undefined : { start, end };
    }
    for (const [write, result] of results) write.resolve(result);
    this.onProgress();
  }

  *#hasObstacle(): Steps<boolean> {
    const session = this.#session;
    const found: Result = yield session.runWithoutWaiting(SCHEMA_VERSION);
    const [version, commands] = [found.rows[0][0], session.commandCount];
    const known = this.#findings;
    if (known?.commands === commands && known.version === version) {
      return known.hasObstacle;
    }
    const obstacles: Result = yield session.runWithoutWaiting(OBSTACLES);
    const readers: Result = yield session.runWithoutWaiting(MAY_READ_COUNTERS);
    const hasObstacle = obstacles.rows.length > 0 ||
      readers.rows.some(([sql]) => SESSION_COUNTERS.test(sql as string));
    this.#findings = { version, commands, hasObstacle, multiRow: new Map() };
    return hasObstacle;
  }

  /** Whether `check` gives a row. Call it after `#hasObstacle`, in its transaction. */
  *#takesMultiRow(check: string): Steps<boolean> {
    const answers = this.#findings!.multiRow;
    if (!answers.has(check)) {
      const { rows }: Result = yield this.#session.runWithoutWaiting(check);
      answers.set(check, rows.length > 0);
    }
    return answers.get(check)!;
  }
}

/** One INSERT for the `count` equal ones from `start`, which has `multiRow`. */
function mergeFrom(
  writes: readonly WaitingWrite[],
  start: number,
): Query & { count: number } | undefined {
  const { statement: single } = writes[start].query;
  let end = start;
  while (writes[end]?.query.statement === single && !writes[end].isSettled) {
    end++;
  }
  if (end - start < 2) return undefined;
  const { statement, count } = single.multiRow!.insertOf(end - start);
  const values = writes.slice(start, start + count)
    .flatMap((write) => write.query.values);
  return { statement, values, count };
}
