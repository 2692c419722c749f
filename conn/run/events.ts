// Reporting queries and transactions to the log and on node:diagnostics_channel.
import { channel } from "node:diagnostics_channel";
import { inspect } from "node:util";
import { attempt, type Awaitable, then } from "../base/awaitable.ts";
import { DatabaseError, isKind } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { DataSource } from "../seam/data_source.ts";
import type { DialectName } from "../seam/dialect.ts";
import type { Result } from "../seam/driver.ts";
import type { Query } from "../sql/statement.ts";

/** What the events of queries and of transactions have in common. */
export interface DatabaseEvent {
  /** Which database it ran on. */
  readonly dialect: DialectName;
  /** The address of the file or of the primary, without any password. */
  readonly database: string;
  /** The event of the transaction around it, if that began with a listener. */
  readonly transaction: TransactionEvent | undefined;
  /** At the end: how long it took in ms, with any wait for a session. */
  readonly duration?: number;
  /** At the end: why it failed, if it did. */
  readonly error?: unknown;
}

/**
 * The message on `mortise:query:start`, and then the same object on
 * `mortise:query:end`. A stream is one query, which ends when it is closed.
 */
export interface QueryEvent extends DatabaseEvent {
  /** The statement, without its values. */
  readonly sql: string;
  /** At the end: how many rows it changed, or else how many it gave. */
  readonly rows?: number;
}

/**
 * The message on `mortise:transaction:start`, and then the same object on
 * `mortise:transaction:end`. Each try and each savepoint has its own.
 */
export interface TransactionEvent extends DatabaseEvent {
  /** 1, or more when it is run again after a conflict. */
  readonly attempt: number;
  /** At the end. A savepoint that has committed can still be rolled back. */
  readonly outcome?: "commit" | "rollback" | "unknown";
}

/** What reporting needs of a `Call`. */
interface Reporter {
  readonly log: Log;
  readonly database: { readonly source: DataSource };
  readonly transaction?: { readonly event?: TransactionEvent };
}

/** The start and end channels of one sort of event. */
class EventChannels<Event extends DatabaseEvent> {
  readonly #start: ReturnType<typeof channel>;
  readonly #end: ReturnType<typeof channel>;

  constructor(name: string) {
    this.#start = channel(`mortise:${name}:start`);
    this.#end = channel(`mortise:${name}:end`);
  }

  get hasSubscribers(): boolean {
    return this.#start.hasSubscribers || this.#end.hasSubscribers;
  }

  /** Publishes the start of an event, unless nobody listens. */
  start(
    { database: { source }, transaction }: Reporter,
    facts: Omit<Event, keyof DatabaseEvent>,
  ): { event: Event; end(facts: Partial<Event>): void } | undefined {
    if (!this.hasSubscribers) return undefined;
    const event = {
      dialect: source.dialect.name,
      database: source.label,
      transaction: transaction?.event,
      ...facts,
    } as Event;
    this.#start.publish(event);
    const started = performance.now();
    const end = (facts: Partial<Event>): void => {
      const duration = performance.now() - started;
      this.#end.publish(Object.assign(event, facts, { duration }));
    };
    return { event, end };
  }
}

const QUERIES = new EventChannels<QueryEvent>("query");
const TRANSACTIONS = new EventChannels<TransactionEvent>("transaction");

/** Whether a logger or a subscriber wants to hear of the call's queries. */
export function isObserved(call: Reporter): boolean {
  return call.log.logsStatements || QUERIES.hasSubscribers;
}

/** Reports the start of a query, and gives the function that reports its end. */
export function reportQuery(
  call: Reporter,
  { statement: { sql, parts }, values }: Query,
): (outcome: { rows: number } | { error: unknown }) => void {
  const { log } = call;
  log.debug(sql);
  if (values.length > 0 && log.wants("silly")) {
    log.silly(`Values: ${inspect(values, { breakLength: Infinity })}`);
  }
  const published = QUERIES.start(call, { sql });
  const started = performance.now();
  return (outcome) => {
    const time = performance.now() - started;
    published?.end(outcome);
    if (!log.wants("info")) return;
    const verb = parts.length === 1
      ? parts[0].verb
      : `${parts.length} statements`;
    // The database's message may quote a value, so only its kind is logged.
    const result = "rows" in outcome
      ? `${outcome.rows} row(s)`
      : `failed (${
        outcome.error instanceof DatabaseError ? outcome.error.kind : "other"
      })`;
    log.info(`${verb}: ${result} in ${time.toFixed(1)} ms`);
  };
}

/** Reports `query` before and after `run`. */
export function observeQuery(
  call: Reporter,
  query: Query,
  run: () => Awaitable<Result>,
): Awaitable<Result> {
  const reportEnd = reportQuery(call, query);
  const result = attempt(run, (error) => {
    reportEnd({ error });
    throw error;
  });
  return then(result, (done) => {
    reportEnd({ rows: done.count || (done.objects ?? done.rows).length });
    return done;
  });
}

/**
 * Publishes the start of one try of a transaction, unless nobody listens. `end`
 * publishes its commit, or its failure.
 */
export function reportTransaction(
  call: Reporter,
  attempt: number,
):
  | { event: TransactionEvent; end(failure?: { error: unknown }): void }
  | undefined {
  if (!TRANSACTIONS.hasSubscribers) return undefined;
  const published = TRANSACTIONS.start(call, { attempt })!;
  return {
    event: published.event,
    end(failure) {
      if (!failure) return published.end({ outcome: "commit" });
      const isUnknown = isKind(failure.error, "unknown_outcome");
      published.end({
        outcome: isUnknown ? "unknown" : "rollback",
        ...failure,
      });
    },
  };
}

/** Publishes a savepoint before and after `run`. */
export function observeSavepoint<T>(
  call: Reporter,
  run: (event: TransactionEvent | undefined) => Promise<T>,
): Promise<T> {
  const published = reportTransaction(call, 1);
  if (!published) return run(undefined);
  return run(published.event).then((result) => {
    published.end();
    return result;
  }, (error) => {
    published.end({ error });
    throw error;
  });
}
