// Running the statements of several calls in one request. Each has a transaction of
// its own, as if it ran alone, and a short time limit, so that it cannot hold up the
// others. The server stops at the first failure, and has not started the rest.
//
// Not even reads can share a transaction: a view or a policy may keep state in one.
import type { Result, RunOptions } from "../seam/driver.ts";
import type { Query } from "../sql/statement.ts";
import { AS_TEXT } from "./channel.ts";
import { FIRST_USER_OID } from "./describe.ts";
import { isServerError, reasonOf, UnconfirmedCommit } from "./errors.ts";
import { type OwnRequest, toResult } from "./request.ts";
import type { PostgresSession } from "./session.ts";
import { type Answer, type Step, toStep } from "./steps.ts";

/** How long a statement may run while others wait for it, in ms. */
const TIME_LIMIT = 30;

/** A call whose statement may be sent with others. */
export interface BatchCall {
  readonly query: Query;
  readonly options: RunOptions;
  /** Whether it neither writes nor locks rows, as far as its text shows. */
  readonly reads: boolean;
  resolve(result: Result | Promise<Result>): void;
  reject(error: unknown): void;
}

/** The calls of a batch that are left to settle. None of them has stored anything. */
export interface Leftovers<Call> {
  /** It has failed, perhaps only for being in the batch, and must run alone. */
  readonly failed?: Call;
  readonly wasTooSlow?: boolean;
  readonly notStarted: readonly Call[];
}

const prepared = (name: string, text: string): Step =>
  toStep({ name: `mortise_${name}`, text });
const BEGIN = prepared("begin", "BEGIN");
const LIMIT_TIME = prepared(
  "time",
  `SET LOCAL statement_timeout = ${TIME_LIMIT}`,
);
/** Runs deferred constraints and triggers under the limit, which COMMIT is free of. */
const CHECK = prepared("check", "SET CONSTRAINTS ALL IMMEDIATE");
const CHAIN = prepared("chain", "COMMIT AND CHAIN");
const COMMIT = prepared("commit", "COMMIT");

/** Finds a user's function that handles a cancellation, which `WHEN OTHERS` does not. */
const CATCHERS =
  `SELECT proname FROM pg_catalog.pg_proc WHERE oid >= ${FIRST_USER_OID}
  AND prosrc ~* 'query_canceled|operator_intervention|SQLSTATE .570(00|14)' LIMIT 1`;

/** The code of a statement that has reached the limit. */
const TOO_SLOW = "57014";
/** The code of a write in a read-only transaction, which a chain can hand on. */
const READ_ONLY = "25006";
/** The code with which the server itself ends a session, having run nothing more. */
const TERMINATED = "57P01";

/** Whether `session` has the statements that every batch needs. */
export function isReadyForBatches({ channel }: PostgresSession): boolean {
  return channel.hasParsed(COMMIT.name!);
}

/**
 * Prepares those statements, unless it gives a reason not to use batches. If it fails
 * for a passing cause, the session is just not ready.
 */
export async function prepareForBatches(
  session: PostgresSession,
): Promise<string | undefined> {
  const { channel } = session;
  try {
    const [{ rows }] = await channel.send(
      { text: CATCHERS, types: AS_TEXT },
      {},
    );
    if (rows.length > 0) {
      return `the function ${rows[0][0]} could catch their time limit`;
    }
    await channel.sendSteps([BEGIN, LIMIT_TIME, CHECK, CHAIN, COMMIT]);
  } catch (error) {
    await session.rollback();
    if (!channel.lost && codeOf(error) !== TOO_SLOW) return reasonOf(error);
  }
}

/** Runs each call's request, and settles each call as its own commit is reported. */
export async function runBatch<Call extends BatchCall>(
  session: PostgresSession,
  batch: ReadonlyMap<Call, OwnRequest>,
): Promise<Leftovers<Call>> {
  const { channel } = session;
  const calls = [...batch.keys()];
  const steps = [BEGIN];
  /** Those whose rows have a new type, which is looked up afterwards, or a flaw. */
  const unfinished: [Call, Answer][] = [];
  let committed = 0;
  /** What the running call's statement gave, until it has committed. */
  let latest: Answer | undefined;
  const onAnswer = (it: Answer | undefined): void => void (latest = it);
  const onCommit = (): void => {
    const [call, answer] = [calls[committed++], latest!];
    latest = undefined;
    const { query } = call;
    if (channel.takeUnconfirmed()) {
      return call.reject(session.failureOf(query, new UnconfirmedCommit()));
    }
    if (!answer.failure && batch.get(call)!.types!.covers(answer)) {
      call.resolve(toResult([answer], query.statement));
    } else unfinished.push([call, answer]);
  };
  calls.forEach((call, i) => {
    const request = batch.get(call)!;
    steps.push(LIMIT_TIME, toStep(request, onAnswer));
    // A read defers nothing, unless it calls a function that writes.
    if (!call.reads || request.text.includes("(")) steps.push(CHECK);
    steps.push(toStep(i + 1 < calls.length ? CHAIN : COMMIT, onCommit));
  });

  const left = await channel.sendSteps(steps).then(
    () => ({ notStarted: [] }),
    (error) => settleFailure(session, error, calls.slice(committed), !!latest),
  );
  for (const [call, answer] of unfinished) {
    await session.resultInBatch(call.query, batch.get(call)!, answer)
      .then(call.resolve, call.reject);
  }
  return left;
}

/**
 * `calls` are those whose commit was not reported. The first was running, and with
 * `hasRun` its own statement had succeeded.
 */
async function settleFailure<Call extends BatchCall>(
  session: PostgresSession,
  error: unknown,
  calls: readonly Call[],
  hasRun: boolean,
): Promise<Leftovers<Call>> {
  const [first, ...notStarted] = calls;
  if (session.channel.lost || !isServerError(error)) {
    // The server holds its answers back, so any of them may have committed.
    const count = codeOf(error) === TERMINATED ? 1 : calls.length;
    session.channel.drop(error);
    for (const { query, reject } of calls.slice(0, count)) {
      reject(session.failureOf(query, error));
    }
    return { notStarted: calls.slice(count) };
  }
  const failure = first && session.failureOf(first.query, error);
  await session.rollback();
  if (!first) return { notStarted };
  const wasTooSlow = error.code === TOO_SLOW;
  // What is deferred has run a moment early, and could succeed in a real COMMIT.
  if (
    wasTooSlow || session.mayRunAgain(first.query, error) || hasRun ||
    error.code === READ_ONLY
  ) {
    return { failed: first, wasTooSlow, notStarted };
  }
  first.reject(failure);
  return { notStarted };
}

function codeOf(error: unknown): string {
  return isServerError(error) ? error.code : "";
}
