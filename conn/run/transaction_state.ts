import { attempt, type Awaitable, ensure, then } from "../base/awaitable.ts";
import { cancelled, DatabaseError } from "../base/errors.ts";
import { Semaphore } from "../base/semaphore.ts";
import { WaitGroup } from "../base/wait_group.ts";
import type {
  Cursor,
  Executor,
  Result,
  RunOptions,
  Session,
  TransactionMode,
} from "../seam/driver.ts";
import type { Query } from "../sql/statement.ts";
import type { TransactionEvent } from "./events.ts";
import { type SharedDatabase, TableCache } from "./shared_database.ts";

const TIMEOUT_ADVICE =
  "a nested transaction did not end. Does it wait for a call that was made outside it?";

/** An open transaction, or a savepoint in one. transaction.ts begins and ends it. */
export class TransactionState implements Executor {
  /** The outermost transaction. */
  readonly root: TransactionState;
  readonly depth: number;
  /**
   * Held by each of its statements, and by a savepoint from start to end. So no
   * statement is rolled back with a savepoint that it is not part of.
   */
  readonly sessionLock: Semaphore;
  /** The calls made in it, awaited or not. It ends only after them. */
  readonly runningCalls: WaitGroup = new WaitGroup();
  /** On the root: the users' `afterCommit` callbacks, once they are due. */
  readonly dueCallbacks: (() => unknown)[] = [];
  /** Whether its callback is still running. */
  isOpen = true;
  /** Whether its COMMIT is on its way, so that others may see its work already. */
  isCommitting = false;
  /** The error of its first failed statement, after which it can only roll back. */
  failure: unknown;
  /** On the root: its own view of the tables, after DDL or a change of role. */
  tables: TableCache | undefined;
  /** On the root: whether that view was DDL's, which others see after the commit. */
  #hasChangedSchema = false;
  // Most transactions need none of these three, so each is made on first use.
  #openStreams: Set<() => Promise<void>> | undefined;
  #onRollback: (() => void)[] | undefined;
  #onCommit: (() => void)[] | undefined;

  constructor(
    readonly database: SharedDatabase,
    readonly session: Session,
    readonly mode: TransactionMode,
    readonly signal: AbortSignal | undefined,
    /** What was published of it, if anybody listened. */
    readonly event: TransactionEvent | undefined,
    readonly parent?: TransactionState,
  ) {
    this.root = parent?.root ?? this;
    this.depth = (parent?.depth ?? 0) + 1;
    const { acquireTimeout } = database.source;
    this.sessionLock = new Semaphore(1, acquireTimeout, TIMEOUT_ADVICE);
  }

  /** A function to close each stream that is still open. */
  get openStreams(): Set<() => Promise<void>> {
    return this.#openStreams ??= new Set();
  }

  /** Takes no more calls, waits for those that run, and closes the streams. */
  finish(): Awaitable<void> {
    this.isOpen = false;
    if (this.runningCalls.isIdle && !this.#openStreams) return;
    return this.runningCalls.wait().then(async () => {
      for (const close of this.openStreams) await close();
    });
  }

  /** Whether this is `other`, or a savepoint in it. */
  isWithin(other: TransactionState): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }

  /** Calls `undo` if this, or a transaction around it, rolls back. Latest first. */
  onRollback(undo: () => void): void {
    (this.#onRollback ??= []).push(undo);
  }

  /** Calls `done` once what was done here is committed for good. */
  onCommit(done: () => void): void {
    (this.#onCommit ??= []).push(done);
  }

  run(query: Query, options: RunOptions): Awaitable<Result> {
    const effect = query.statement.effectWith(query.values);
    // Calls that are made while it waits must not use the old tables either.
    if (effect) this.root.tables = new TableCache();
    else if (
      !this.sessionLock.isTaken && !options.signal && this.failure === undefined
    ) {
      return this.#runAtOnce(query, options);
    }
    if (effect === "schema") this.root.#hasChangedSchema = true;
    return this.withSession(options.signal, () => {
      if (effect) this.#forgetTables();
      return this.session.run(query, options);
    });
  }

  /** `withSession` where nothing is in the way, without the cost of its closures. */
  #runAtOnce(query: Query, options: RunOptions): Awaitable<Result> {
    const { sessionLock } = this;
    let result: Awaitable<Result> | undefined;
    sessionLock.acquire();
    try {
      result = this.session.run(query, options);
    } catch (error) {
      this.fail(error);
    } finally {
      if (!(result instanceof Promise)) sessionLock.release();
    }
    return result instanceof Promise
      ? result.catch((error) => this.fail(error)).finally(() =>
        sessionLock.release()
      )
      : result;
  }

  open(query: Query, options: RunOptions): Awaitable<Cursor> {
    const { session } = this;
    return this.withSession(options.signal, () => session.open(query, options));
  }

  /** Runs `work` under `sessionLock`. If it fails, so does the transaction. */
  withSession<T>(
    signal: AbortSignal | undefined,
    work: () => Awaitable<T>,
  ): Awaitable<T> {
    const { sessionLock } = this;
    const fail = (error: unknown): never => this.fail(error);
    const locked = (): Awaitable<T> =>
      ensure(() => {
        this.assertNotFailed();
        // Noted before the lock passes on, or the next statement could still run.
        return attempt(work, fail);
      }, () => sessionLock.release());
    return attempt(() => then(sessionLock.acquire(signal), locked), fail);
  }

  /** Throws `error`, and fails the transaction unless it is a refused argument. */
  fail(error: unknown): never {
    const isMisuse = error instanceof TypeError || error instanceof RangeError;
    if (!isMisuse) this.failure ??= error;
    throw error;
  }

  assertCanCommit(): void {
    if (this.failure !== undefined) throw this.failure;
    if (this.signal?.aborted) throw cancelled(this.signal);
  }

  assertNotFailed(): void {
    if (this.failure === undefined) return;
    const { message } = this.failure as Error;
    throw new DatabaseError(
      `Cannot go on with the transaction: an earlier statement failed (${message}). To recover from an error, run that statement in a nested transaction`,
      { kind: "other", cause: this.failure },
    );
  }

  /** Notes that it has committed or, for a savepoint, was released. */
  markCommitted(): void {
    const { parent } = this;
    if (this.#hasChangedSchema) this.database.schemaChanged();
    if (!this.#onRollback && !this.#onCommit) return;
    for (const undo of this.#onRollback?.splice(0) ?? []) {
      parent?.onRollback(undo);
    }
    for (const done of this.#onCommit?.splice(0) ?? []) {
      if (parent) parent.onCommit(done);
      else done();
    }
  }

  markRolledBack(): void {
    if (this.root.tables) this.#forgetTables();
    // If the answer to a COMMIT was lost, the DDL may have happened after all.
    if (this.root.#hasChangedSchema) this.database.schemaChanged();
    for (const undo of this.#onRollback?.splice(0).reverse() ?? []) undo();
  }

  #forgetTables(): void {
    this.root.tables = new TableCache();
    if (this.root.#hasChangedSchema) this.database.driver.schemaChanged();
  }
}

/** The error for a call on a transaction that has ended. */
export function finishedError(): TypeError {
  return new TypeError(
    "Cannot use a transaction that has finished. Await every call before its callback returns",
  );
}
