// Beginning, ending and retrying transactions and savepoints.
import {
  checkKeys,
  describe,
  listNames,
  wholeNumber,
} from "../base/arguments.ts";
import { backOff } from "../base/back_off.ts";
import { DatabaseError, isKind } from "../base/errors.ts";
import type { Isolation, TransactionMode } from "../seam/driver.ts";
import { fixedQuery } from "../sql/statement.ts";
import {
  beginCallback,
  endCallback,
  runAs,
  runCallback,
} from "./async_context.ts";
import { type Call, replicaWriteError } from "./call.ts";
import {
  observeSavepoint,
  reportTransaction,
  type TransactionEvent,
} from "./events.ts";
import { TransactionState } from "./transaction_state.ts";

/** The body of a transaction, given a call that is part of it. */
type Work<T> = (call: Call) => T | PromiseLike<T>;

/** Weakest first. */
const LEVELS: readonly Isolation[] = [
  "read committed",
  "repeatable read",
  "serializable",
];
const OPTIONS = "isolation readOnly retries transaction signal log".split(" ");
/** The longest pause before a retry, in ms. */
const LONGEST_PAUSE = 250;

/** Runs `work` in a transaction, or in a savepoint if `call` is in one. */
export function transact<T>(
  call: Call,
  work: Work<T>,
  options?: unknown,
): Promise<T> {
  const { mode, retries } = options === undefined
    ? USUAL
    : readOptions(options);
  call.database.batchedReads?.flush();
  // Only the outermost transaction can get a fresh snapshot, so only it retries.
  return call.transaction
    ? observeSavepoint(call, (it) => runSavepoint(call, mode, work, it))
    : runWithRetries(call, mode, retries, work);
}

const USUAL = readOptions({});

function readOptions(
  options: unknown,
): { mode: TransactionMode; retries: number } {
  checkKeys(options, OPTIONS, "the options of a transaction");
  const isolation = options.isolation as Isolation | undefined;
  if (isolation !== undefined && !LEVELS.includes(isolation)) {
    const levels = listNames(LEVELS);
    throw new TypeError(
      `Cannot use the option "isolation": it must be one of ${levels}`,
    );
  }
  return {
    mode: { isolation, readOnly: Boolean(options.readOnly) },
    retries: wholeNumber(options.retries ?? 0, "retries"),
  };
}

/**
 * Makes the statements of `work` all or nothing. To a transaction around them they
 * are one statement: if the database fails one, that transaction fails too.
 */
export async function atomically<T>(call: Call, work: Work<T>): Promise<T> {
  if (call.from === "replica") throw replicaWriteError();
  try {
    return await transact(call, work);
  } catch (error) {
    if (error instanceof DatabaseError) call.transaction?.fail(error);
    throw error;
  }
}

/** Has `callback` run once the work of the transaction of `call` is committed. */
export function afterCommit({ transaction }: Call, callback: unknown): void {
  if (typeof callback !== "function") {
    throw new TypeError(
      `Cannot run ${describe(callback)} after the commit: pass a function`,
    );
  }
  if (!transaction) {
    throw new TypeError(
      "Cannot use afterCommit outside a transaction. Call it inside transaction(fn), or in the trigger of a write",
    );
  }
  const due = transaction.root.dueCallbacks;
  transaction.onCommit(() => due.push(callback as () => unknown));
}

/** Runs when the session is free again. Never fails, since the commit stands. */
async function runDueCallbacks(
  call: Call,
  state: TransactionState,
): Promise<void> {
  for (const callback of state.dueCallbacks) {
    await runCallback(call, callback).catch((error) =>
      call.connection.log.failure("An afterCommit callback", error)
    );
  }
}

async function runWithRetries<T>(
  call: Call,
  mode: TransactionMode,
  retries: number,
  work: Work<T>,
): Promise<T> {
  const { database, signal, log } = call;
  for (let attempt = 0;; attempt++) {
    const published = reportTransaction(call, attempt + 1);
    let state: TransactionState | undefined;
    let result: T;
    try {
      const session = await database.driver.acquire(call);
      state = new TransactionState(
        database,
        session,
        mode,
        signal,
        published?.event,
      );
      try {
        // On a synchronous engine, an await costs as much as these statements do.
        const begun = session.begin(mode, call);
        if (begun) await begun;
        log.debug("BEGIN");
        const inner = call.inTransaction(state);
        // `runCallback` in its steps, for the same reason.
        const running = beginCallback(inner);
        try {
          result = await runAs(running, () => work(inner));
        } finally {
          endCallback(running);
          const finishing = state.finish();
          if (finishing) await finishing;
        }
        state.assertCanCommit();
        state.isCommitting = true;
        const committed = session.commit(call);
        if (committed) await committed;
        state.markCommitted();
        log.debug("COMMIT");
      } catch (error) {
        await session.rollback();
        state.markRolledBack();
        log.debug("ROLLBACK");
        throw error;
      } finally {
        session.release();
      }
    } catch (error) {
      published?.end({ error });
      // The callback may have caught the conflict, and thrown an error of its own.
      const isConflict = isKind(error, "conflict") ||
        isKind(state?.failure, "conflict");
      if (!isConflict || attempt >= retries) throw error;
      await backOff(attempt, LONGEST_PAUSE, signal);
      continue;
    }
    published?.end();
    if (state.dueCallbacks.length > 0) await runDueCallbacks(call, state);
    return result;
  }
}

async function runSavepoint<T>(
  call: Call,
  asked: TransactionMode,
  work: Work<T>,
  event: TransactionEvent | undefined,
): Promise<T> {
  const { database: db, signal, dialect } = call;
  const parent = call.transaction!;
  const { session, mode: outer } = parent;
  const rank = (mode: TransactionMode): number =>
    LEVELS.indexOf(mode.isolation ?? LEVELS[0]);
  if (rank(asked) > rank(outer)) {
    throw new TypeError(
      `Cannot raise "isolation" to "${asked.isolation}" in a nested transaction. Set it on the outermost one`,
    );
  }
  const turnsReadOnly = asked.readOnly && !outer.readOnly;
  const mode = turnsReadOnly ? { ...outer, readOnly: true } : outer;
  const state = new TransactionState(db, session, mode, signal, event, parent);
  // These statements keep the savepoint's work apart from its parent's. So they
  // cannot be cancelled, and if one fails the parent fails.
  const uncancellable = { dropSignal: signal };
  const control = async (verb: string): Promise<void> => {
    const query = fixedQuery(`${verb} mortise_${state.depth}`, dialect.syntax);
    try {
      await session.run(query, uncancellable);
    } catch (error) {
      // SQLite may have rolled everything back, and the savepoint with it.
      parent.fail(state.failure ?? error);
    }
  };

  await parent.sessionLock.acquire(signal);
  try {
    parent.assertNotFailed();
    await control("SAVEPOINT");
    try {
      if (turnsReadOnly) {
        await state.withSession(
          undefined,
          () => session.setReadOnly(true, uncancellable),
        );
      }
      const inner = call.inTransaction(state);
      let result: T;
      try {
        result = await runCallback(inner, () => work(inner));
      } finally {
        await state.finish();
      }
      state.assertCanCommit();
      await control("RELEASE");
      state.markCommitted();
      return result;
    } catch (error) {
      // A failure here has failed the parent, and `error` says more than it would.
      await control("ROLLBACK TO").then(() => control("RELEASE"))
        .catch(() => {});
      state.markRolledBack();
      throw error;
    } finally {
      if (turnsReadOnly) await session.setReadOnly(false);
    }
  } finally {
    parent.sessionLock.release();
  }
}
