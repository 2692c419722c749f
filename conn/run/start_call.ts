// The first step of every public method: checking the options that all calls
// take, and working out which transaction the call runs in.
import { describe } from "../base/arguments.ts";
import type { Awaitable } from "../base/awaitable.ts";
import { traceToCaller } from "../base/errors.ts";
import { SILENT } from "../base/log.ts";
import { PrivateFieldsOn } from "../base/private_fields.ts";
import { isFragment } from "../sql/tag.ts";
import { currentCallback } from "./async_context.ts";
import { Call } from "./call.ts";
import { closedError, type ConnectionState } from "./connection_state.ts";
import { finishedError, type TransactionState } from "./transaction_state.ts";

/** What a method was called on: a connection, or a `tx` and its transaction. */
export interface Receiver {
  readonly connection: ConnectionState;
  readonly transaction?: TransactionState;
}

/** A private field, since a WeakMap would take a tenth of a short transaction. */
class WithReceiver extends PrivateFieldsOn {
  #receiver: Receiver | undefined;

  static get(value: unknown): Receiver | undefined {
    return typeof value === "object" && value !== null && #receiver in value
      ? value.#receiver
      : undefined;
  }

  static set(object: object, receiver: Receiver): void {
    new WithReceiver(object).#receiver = receiver;
  }
}

/** What is behind each connection and `tx` that users hold. */
export const receivers: {
  get(value: unknown): Receiver | undefined;
  set(object: object, receiver: Receiver): void;
} = WithReceiver;

/** The options of every call, before they are checked. */
interface GivenOptions {
  readonly transaction?: unknown;
  readonly signal?: AbortSignal;
  readonly log?: boolean;
  readonly from?: "primary" | "replica";
}

/** Runs `work` as one call of a public method, which rejects and never throws. */
export function perform<T>(
  receiver: Receiver,
  options: unknown,
  work: (call: Call) => Awaitable<T>,
): Promise<T> {
  try {
    const call = startCall(receiver, options);
    const result = work(call);
    return result instanceof Promise
      ? call.track(result)
      : Promise.resolve(result);
  } catch (error) {
    // A stack trace is cut short, and this one may not reach the user's call.
    return Promise.reject(traceToCaller(error));
  }
}

/** Makes the `Call`. Streams use this directly, as they outlive their method. */
export function startCall(receiver: Receiver, given: unknown): Call {
  const { connection } = receiver;
  const options = given as GivenOptions | null | undefined;
  // The transaction body or model trigger that the caller is inside, if any.
  const callback = currentCallback(connection.database);
  let transaction = callback?.transaction;
  let named = receiver.transaction;
  if (connection.status !== "open") {
    // While it closes, a running transaction or trigger may still make calls.
    const isRunning = callback || named || options?.transaction;
    if (connection.status === "closed" || !isRunning) throw closedError();
  }
  if (options !== undefined && options !== null) {
    checkOptions(options);
    if (options.transaction === null) {
      if (named ?? transaction) checkCanLeaveTransaction(connection);
      transaction = named = undefined;
    } else if (options.transaction !== undefined) {
      named = transactionOf(options.transaction, connection);
    }
  }
  // A call on an outer `tx` from inside one of its savepoints runs in that savepoint.
  if (named && !transaction?.isWithin(named)) {
    if (!named.isOpen) throw finishedError();
    transaction = named;
  }
  let signal = options?.signal ?? undefined;
  const outer = transaction?.signal;
  if (outer && outer !== signal) {
    signal = signal ? AbortSignal.any([signal, outer]) : outer;
  }
  const log = options?.log === false ? SILENT : connection.log;
  const from = options?.from ?? undefined;
  return new Call(connection, transaction, signal, log, from);
}

function checkOptions(options: GivenOptions): void {
  if (receivers.get(options)?.transaction) {
    throw new TypeError(
      "Cannot use a transaction as the options: pass { transaction: tx }",
    );
  }
  if (isFragment(options as unknown)) {
    throw new TypeError(
      "Cannot use an sql`…` fragment as the options, which loses it. Pass a list of filters, as in [{ org: 1 }, sql`n < 5`]",
    );
  }
  if (typeof options !== "object" || Array.isArray(options)) {
    throw new TypeError(`Cannot use ${describe(options)} as the options`);
  }
  if (options.signal && typeof options.signal.addEventListener !== "function") {
    throw new TypeError('Cannot use the option "signal": pass an AbortSignal');
  }
  const from = options.from ?? "primary";
  if (from !== "primary" && from !== "replica") {
    throw new TypeError(
      'Cannot use the option "from": pass "primary" or "replica"',
    );
  }
}

function transactionOf(
  tx: unknown,
  { database }: ConnectionState,
): TransactionState {
  const transaction = receivers.get(tx)?.transaction;
  if (transaction?.database === database) return transaction;
  throw new TypeError(
    transaction
      ? "Cannot use a transaction of another connection"
      : `Cannot use ${
        describe(tx)
      } as the option "transaction": pass the tx that transaction(fn) gives to fn`,
  );
}

function checkCanLeaveTransaction({ database }: ConnectionState): void {
  if (database.source.dialect.hasManySessions) return;
  throw new TypeError(
    "Cannot use { transaction: null } inside a transaction on SQLite: the call would wait for that transaction for ever. Make it afterwards",
  );
}
