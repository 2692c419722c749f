// The fast path of `get` and `find` where each query is a round trip: the look-ups
// of one tick wait for its end, and become one query.
import { AsyncLocalStorage } from "node:async_hooks";
import process from "node:process";
import {
  type AddValue,
  attempt,
  type Awaitable,
  type Call,
  copyError,
  isKind,
  isObserved,
  type Query,
  type Result,
  type Row,
  then,
} from "../../conn/internal.ts";
import type { TablePlan } from "./plan.ts";

/** Fetches the row with an encoded key by a query of its own. */
export type FetchOne = (
  call: Call,
  plan: TablePlan,
  key: readonly unknown[],
) => Awaitable<Row | undefined>;

interface LookUp {
  readonly key: readonly unknown[];
  resolve(row: Row | undefined): void;
  reject(error: unknown): void;
}

/** Look-ups in one table whose calls have the same transaction and options. */
interface Batch {
  readonly call: Call;
  readonly plan: TablePlan;
  readonly lookUps: LookUp[];
  readonly fetchOne: FetchOne;
  /** Runs `send` in the first caller's async context, for a logger or a tracer. */
  readonly inContext: ((work: typeof send, batch: Batch) => void) | undefined;
}

/** Fake timers replace it, and a tick that never ends would hold every look-up. */
const { nextTick } = process;
const RESOLVED = Promise.resolve();

/** The batches of one database that wait for the end of the tick. */
class BatchedReads {
  readonly #batches: Batch[];
  /** The later batches. The key is the signal, as each call may have its own, or else the plan. */
  #index: Map<AbortSignal | TablePlan, Batch[]> | undefined;

  constructor(first: Batch) {
    this.#batches = [first];
    // From a promise job, nextTick comes after every other one. So calls that
    // first await a trigger or the catalog are still in time.
    RESOLVED.then(() => nextTick(() => this.flush()));
  }

  /** The batch that a look-up of `call` can join. */
  find(call: Call, plan: TablePlan): Batch | undefined {
    const suits = ({ call: its, plan: itsPlan }: Batch): boolean =>
      itsPlan === plan && its.signal === call.signal && its.log === call.log &&
      its.transaction === call.transaction && its.from === call.from;
    const [first] = this.#batches;
    return suits(first)
      ? first
      : this.#index?.get(call.signal ?? plan)?.find(suits);
  }

  add(batch: Batch): void {
    const key = batch.call.signal ?? batch.plan;
    this.#index ??= new Map();
    if (!this.#index.has(key)) this.#index.set(key, []);
    this.#index.get(key)!.push(batch);
    this.#batches.push(batch);
  }

  flush(): void {
    const { database } = this.#batches[0].call;
    if (database.batchedReads !== this) return;
    database.batchedReads = undefined;
    for (const batch of this.#batches) {
      if (batch.inContext) batch.inContext(send, batch);
      else send(batch);
    }
  }
}

/** Whether the encoded `key` can share a query without harm to the others in it. */
export function canBatch(plan: TablePlan, key: readonly unknown[]): boolean {
  // Without a primary key, one key could bring any number of rows.
  return plan.table.primaryKey.length > 0 && plan.key.every(({ column }, i) => {
    const value = key[i];
    const isExactAsText = typeof value === "string" ||
      typeof value === "bigint" || Number.isSafeInteger(value);
    // A key that the database refuses would fail the others' transaction, or have
    // them tried again after writes that were made later.
    return isExactAsText && !column.isArray &&
      plan.dialect.isSafeToCompare(column, value);
  });
}

/** The row with this key, fetched with the others that this tick asks for. */
export function fetchInBatch(
  call: Call,
  plan: TablePlan,
  key: readonly unknown[],
  fetchOne: FetchOne,
): Promise<Row | undefined> {
  return new Promise((resolve, reject) => {
    const lookUp = { key, resolve, reject };
    const reads = call.database.batchedReads as BatchedReads | undefined;
    const found = reads?.find(call, plan);
    if (found) return void found.lookUps.push(lookUp);
    const inContext = isObserved(call)
      ? AsyncLocalStorage.snapshot()
      : undefined;
    const batch = { call, plan, lookUps: [lookUp], fetchOne, inContext };
    if (reads) reads.add(batch);
    else call.database.batchedReads = new BatchedReads(batch);
  });
}

function send(batch: Batch): void {
  if (batch.lookUps.length === 1) sendSingly(batch);
  else sendTogether(batch);
}

function sendSingly({ call, plan, lookUps, fetchOne }: Batch): void {
  for (const { key, resolve, reject } of lookUps) {
    try {
      Promise.resolve(fetchOne(call, plan, key)).then(resolve, reject);
    } catch (error) {
      reject(error);
    }
  }
}

function sendTogether(batch: Batch): void {
  const { call, plan, lookUps } = batch;
  const deliver = ({ rows }: Result): void => {
    const placed: (Row | undefined)[] = new Array(lookUps.length);
    for (const row of rows) {
      placed[Number(row[plan.table.columns.length])] ??= plan.allColumns.toRow(
        row,
      );
    }
    lookUps.forEach(({ resolve }, place) => resolve(placed[place]));
  };
  attempt(() => then(call.run(joinKeys(batch)), deliver), (error) => {
    // A policy or a computed column can fail on one row, and spare the others.
    const mayBeOneRow = !call.transaction && isKind(error, "other") &&
      !call.dialect.isStaleTableError(error);
    if (mayBeOneRow) sendSingly(batch);
    else for (const { reject } of lookUps) reject(copyError(error));
  });
}

/**
 * Selects each key's row, followed by the key's place in the batch. The database
 * pairs them, since it alone knows which spellings of a key are equal.
 */
function joinKeys({ plan, lookUps }: Batch): Query {
  const { dialect, table: { primaryKey, quoted }, allColumns } = plan;
  const values: unknown[] = [];
  const add: AddValue = (value) => `$${values.push(value)}`;
  const keys = dialect.selectKeys(primaryKey, lookUps.map((it) => it.key), add);
  const equal = plan.key.map(({ column, spellings }, i) =>
    spellings
      ? dialect.isInList(column, `mortise_key_${i}`)
      : `${column.quoted} = mortise_key_${i}`
  );
  // SQLite takes a CROSS JOIN as the order in which to read.
  const statement = plan.statement(
    `SELECT ${allColumns.sql}, mortise_place FROM (${keys}) AS mortise_keys ` +
      `CROSS JOIN ${quoted} WHERE ${equal.join(" AND ")}`,
  );
  return { statement, values };
}
