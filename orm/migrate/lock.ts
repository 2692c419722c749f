// Waiting for the lock that keeps other processes from migrating.
import { backOff, type Call, isKind } from "../../conn/internal.ts";
import type { MigrationSession } from "./session.ts";

/** The longest pause between two tries for the lock, and when to warn, in ms. */
const LONGEST_PAUSE = 400;
const WARN_AFTER = 5000;

/** The result of a try that another process was in the way of. */
export const BUSY = Symbol("busy");

/** Turns a conflict into BUSY. Only for work that is safe to repeat. */
export function busyOnConflict<T>(
  work: Promise<T> | undefined,
): Promise<T | undefined | typeof BUSY> {
  return Promise.resolve(work).catch((error) =>
    isKind(error, "conflict") ? BUSY : Promise.reject(error)
  );
}

/** Begins a transaction that has the lock, unless another process has it. */
export async function tryLock(
  db: MigrationSession,
): Promise<typeof BUSY | undefined> {
  if (await busyOnConflict(db.migrator.beginLocked()) === true) {
    return undefined;
  }
  await db.session.rollback();
  return BUSY;
}

/** The calls that have said that they wait. */
const warned = new WeakSet<Call>();

/** There is no deadline, because nobody can know how long a migration takes. */
export async function retryWhileBusy<T>(
  call: Call,
  work: () => Promise<T | typeof BUSY>,
): Promise<T> {
  const since = performance.now();
  for (let tries = 0;; tries++) {
    const result = await work();
    if (result !== BUSY) return result;
    if (!warned.has(call) && performance.now() - since > WARN_AFTER) {
      warned.add(call);
      call.log.warn("Waiting to migrate: another connection holds the lock");
    }
    await backOff(tries, LONGEST_PAUSE, call.signal);
  }
}
