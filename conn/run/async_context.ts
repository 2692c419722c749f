// How a call finds the transaction that it was made in, without being passed it.
import { AsyncLocalStorage } from "node:async_hooks";
import type { SharedDatabase } from "./shared_database.ts";
import type { TransactionState } from "./transaction_state.ts";

/** How deep transactions and triggers may nest, counted together. */
const MAX_DEPTH = 100;

/** A user's callback that Mortise is running: a transaction's, or a trigger. */
interface RunningCallback {
  readonly database: SharedDatabase;
  /** The transaction that its calls join. A read's trigger may have none. */
  readonly transaction: TransactionState | undefined;
  readonly outer: RunningCallback | undefined;
  readonly depth: number;
  /** Its timers and promises still find this object once it has ended. */
  hasEnded: boolean;
}

const storage = new AsyncLocalStorage<RunningCallback | undefined>();

/** Runs `work` so that its calls join no transaction of whoever caused it. */
export function runDetached<T>(work: () => T): T {
  return storage.run(undefined, work);
}

/** The innermost running callback of `database` that the caller is part of. */
export function currentCallback(
  database: SharedDatabase,
): RunningCallback | undefined {
  if (database.runningCallbacks === 0) return undefined;
  let it = storage.getStore();
  while (it && (it.hasEnded || it.database !== database)) it = it.outer;
  return it;
}

/** Runs `callback` so that, until it ends, its calls join the given transaction. */
export async function runCallback<T>(
  place: Pick<RunningCallback, "database" | "transaction">,
  callback: () => T | PromiseLike<T>,
): Promise<T> {
  const running = beginCallback(place);
  try {
    return await runAs(running, callback);
  } finally {
    endCallback(running);
  }
}

/** The first of the three steps of `runCallback`, for a caller that awaits anyway. */
export function beginCallback(
  { database, transaction }: Pick<RunningCallback, "database" | "transaction">,
): RunningCallback {
  let outer = storage.getStore();
  while (outer?.hasEnded) outer = outer.outer;
  const depth = Math.max((outer?.depth ?? 0) + 1, transaction?.depth ?? 0);
  if (depth > MAX_DEPTH) {
    throw new RangeError(
      `Cannot nest transactions and triggers more than ${MAX_DEPTH} deep. Does a trigger call the method that fired it?`,
    );
  }
  database.runningCallbacks++;
  return { database, transaction, outer, depth, hasEnded: false };
}

export function runAs<T>(
  running: RunningCallback,
  callback: () => T | PromiseLike<T>,
): T | PromiseLike<T> {
  return storage.run(running, startWork, callback) as T | PromiseLike<T>;
}

export function endCallback(running: RunningCallback): void {
  running.hasEnded = true;
  running.database.runningCallbacks--;
}

/** A thenable, such as a query builder, starts its work only in its `then`. */
function startWork(callback: () => unknown): unknown {
  const result = callback() as PromiseLike<unknown> | undefined;
  const then = result?.then;
  return typeof then !== "function" || then === Promise.prototype.then
    ? result
    : new Promise((resolve, reject) => result!.then(resolve, reject));
}
