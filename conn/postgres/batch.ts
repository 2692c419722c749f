// Running the statements of several calls in one request. Each has a short time limit,
// so that it cannot hold up the others, and a transaction of its own, which only plain
// reads share. The server stops at the first failure, and has not started the rest.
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
  resolve(result: Result | Promise<Result>): void;
  reject(error: unknown): void;
}

/** The calls of a batch that are left to settle. None of them has stored anything. */
export interface Leftovers<Call> {
  /** It has failed, perhaps only for being in the batch, and must run alone. */
  readonly failed?: Call;
  readonly wasTooSlow?: boolean;
  /** They have not started, or were rolled back with the one that failed. */
  readonly others: readonly Call[];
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

/** What may stand before a `(`, and keeps nothing from one statement to the next. */
const HARMLESS = "ALL|AND|ANY|AS|AVG|COALESCE|COUNT|EXISTS|FROM|IN|JOIN|LOWER" +
  "|MAX|MIN|NOT|ON|OR|SELECT|SUM|UNNEST|USING|WHERE";
/** Finds a call of any other function, which could take a lock or change a setting. */
const CALL = new RegExp(
  `\\((?<!(?:[(,=<>]|[\\s(,](?:${HARMLESS}))\\s*\\()`,
  "i",
);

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

/** Runs each call's request, and settles each call as its commit is reported. */
export async function runBatch<Call extends BatchCall>(
  session: PostgresSession,
  batch: ReadonlyMap<Call, OwnRequest>,
): Promise<Leftovers<Call>> {
  const transactions = toTransactions(batch.keys());
  /** Those whose rows have a new type, which is looked up afterwards, or a flaw. */
  const unfinished: [Call, Answer][] = [];
  let committed = 0;
  /** What the statements of the running transaction gave, until it has committed. */
  const answers: Answer[] = [];
  const onAnswer = (it: Answer | undefined): void => void answers.push(it!);
  const onCommit = (): void => {
    const isUnconfirmed = session.channel.takeUnconfirmed();
    transactions[committed++].forEach((call, i) => {
      const [{ query }, answer] = [call, answers[i]];
      if (isUnconfirmed) {
        call.reject(session.failureOf(query, new UnconfirmedCommit()));
      } else if (!answer.failure && batch.get(call)!.types!.covers(answer)) {
        call.resolve(toResult([answer], query.statement));
      } else unfinished.push([call, answer]);
    });
    answers.length = 0;
  };
  const steps = [BEGIN];
  transactions.forEach((calls, i) => {
    const next = transactions[i + 1];
    // Reads are answered before any write's commit can wait for a disk.
    const flushes = next && reads(calls[0]) && !reads(next[0]);
    steps.push(LIMIT_TIME);
    for (const call of calls) steps.push(toStep(batch.get(call)!, onAnswer));
    steps.push(CHECK, toStep(next ? CHAIN : COMMIT, onCommit, flushes));
  });

  const left = await session.channel.sendSteps(steps).then(
    () => ({ others: [] }),
    (error) =>
      settleFailure(
        session,
        error,
        transactions.slice(committed),
        answers.length,
      ),
  );
  for (const [call, answer] of unfinished) {
    await session.resultInBatch(call.query, batch.get(call)!, answer)
      .then(call.resolve, call.reject);
  }
  return left;
}

/** The calls of each transaction: the plain reads, each other read, each write. */
function toTransactions<Call extends BatchCall>(
  calls: Iterable<Call>,
): Call[][] {
  const plain: Call[] = [];
  const [otherReads, writes]: Call[][][] = [[], []];
  for (const call of calls) {
    if (!reads(call)) writes.push([call]);
    else if (CALL.test(call.query.statement.text)) otherReads.push([call]);
    else plain.push(call);
  }
  return (plain.length > 0 ? [plain] : []).concat(otherReads, writes);
}

function reads({ query }: BatchCall): boolean {
  return query.statement.isReadOnly;
}

/**
 * `transactions` are those whose commit was not reported. The first was running, and
 * `succeeded` of its statements had ended well.
 */
async function settleFailure<Call extends BatchCall>(
  session: PostgresSession,
  error: unknown,
  transactions: readonly Call[][],
  succeeded: number,
): Promise<Leftovers<Call>> {
  const size = transactions[0]?.length ?? 0;
  const others = transactions.flat();
  const [failed] = others.splice(Math.min(succeeded, size - 1), 1);
  if (session.channel.lost || !isServerError(error)) {
    // The server holds its answers back, so any of them may have committed.
    const committing = succeeded === size ? size - 1 : 0;
    const isKnown = codeOf(error) === TERMINATED;
    const lost = others.splice(0, isKnown ? committing : Infinity);
    session.channel.drop(error);
    for (const { query, reject } of failed ? [failed, ...lost] : []) {
      reject(session.failureOf(query, error));
    }
    return { others };
  }
  const failure = failed && session.failureOf(failed.query, error);
  await session.rollback();
  if (!failed) return { others };
  const wasTooSlow = error.code === TOO_SLOW;
  // After a statement has succeeded, the failure may be that one's doing, or come from
  // what is deferred, which has run a moment early and could pass in a real COMMIT.
  if (
    wasTooSlow || session.mayRunAgain(failed.query, error) || succeeded > 0 ||
    error.code === READ_ONLY
  ) {
    return { failed, wasTooSlow, others };
  }
  failed.reject(failure);
  return { others };
}

function codeOf(error: unknown): string {
  return isServerError(error) ? error.code : "";
}
