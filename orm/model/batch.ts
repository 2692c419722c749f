// Making one query of the look-ups by key that are made in one tick.
import process from "node:process";
import { attempt, then } from "../../conn/awaitable.ts";
import type { Call } from "../../conn/call.ts";
import { DatabaseError, isKind } from "../../conn/errors.ts";
import type { Row } from "../../conn/plain.ts";
import type { HeldReads, Pool } from "../../conn/pool.ts";
import { fetchOne, fetchPlaced, type Key } from "./key_queries.ts";
import type { Plan } from "./plan.ts";

interface Waiter {
  readonly key: Key;
  resolve(row: Row | undefined): void;
  reject(error: unknown): void;
}

/** Look-ups in one table, whose calls differ in nothing that matters. */
interface Batch {
  readonly call: Call;
  readonly plan: Plan;
  readonly waiters: Waiter[];
}

const SETTLED = Promise.resolve();

/** The look-ups of one pool that wait for the end of the tick. */
class Held implements HeldReads {
  readonly #pool: Pool;
  readonly #batches: Batch[] = [];
  /** By signal, since every call may have its own, or else by plan. */
  readonly #index = new Map<AbortSignal | Plan, Batch[]>();

  constructor(pool: Pool) {
    this.#pool = pool;
    // From a promise job, nextTick comes after every other one: so calls that
    // first await a trigger or the catalog are in time.
    SETTLED.then(() => process.nextTick(() => this.send()));
  }

  add(call: Call, plan: Plan, waiter: Waiter): void {
    const { signal, scope, log, from } = call;
    let similar = this.#index.get(signal ?? plan);
    if (!similar) this.#index.set(signal ?? plan, similar = []);
    for (const batch of similar) {
      const first = batch.call;
      const fits = batch.plan === plan && first.scope === scope &&
        first.log === log && first.from === from;
      if (fits) return void batch.waiters.push(waiter);
    }
    const batch = { call, plan, waiters: [waiter] };
    similar.push(batch);
    this.#batches.push(batch);
  }

  send(): void {
    if (this.#pool.held !== this) return;
    this.#pool.held = undefined;
    for (const batch of this.#batches) {
      if (batch.waiters.length === 1) sendSingly(batch);
      else sendTogether(batch);
    }
  }
}

function sendSingly({ call, plan, waiters }: Batch): void {
  for (const { key, resolve, reject } of waiters) {
    attempt(() => then(fetchOne(call, plan, key), resolve), reject);
  }
}

function sendTogether(batch: Batch): void {
  const { call, plan, waiters } = batch;
  const deliver = (rows: (Row | undefined)[]): void =>
    waiters.forEach((waiter, place) => waiter.resolve(rows[place]));
  attempt(
    () => then(fetchPlaced(call, plan, waiters.map((it) => it.key)), deliver),
    (error) => {
      const mayBeOneKeys = !call.scope && isKind(error, "other") &&
        !call.dialect.isMissingName(error);
      if (mayBeOneKeys) sendSingly(batch);
      else for (const waiter of waiters) waiter.reject(copyOf(error));
    },
  );
}

/** Each caller gets an error of its own, which then gets that caller's stack. */
function copyOf(error: unknown): unknown {
  if (!(error instanceof DatabaseError)) return error;
  return new DatabaseError(error.message, { ...error, cause: error.cause });
}

/** Whether a look-up gains by waiting for others, and can do them no harm. */
export function mayBatch(call: Call, plan: Plan, key: Key): boolean {
  // Without a primary key, one key could bring any number of rows.
  if (!call.pool.driver.isAsynchronous || !plan.table.primaryKey.length) {
    return false;
  }
  return plan.key.every(({ column }, i) => {
    const value = key[i];
    const isExactAsText = typeof value === "string" ||
      typeof value === "bigint" || Number.isSafeInteger(value);
    // In a transaction, a batch that has failed cannot be tried key by key.
    return isExactAsText && !column.isArray &&
      (!call.scope || call.dialect.surelyTakes(column, value));
  });
}

/** The row with this key, fetched with the others that this tick asks for. */
export function fetchInBatch(
  call: Call,
  plan: Plan,
  key: Key,
): Promise<Row | undefined> {
  const held = (call.pool.held ??= new Held(call.pool)) as Held;
  return new Promise((resolve, reject) =>
    held.add(call, plan, { key, resolve, reject })
  );
}
