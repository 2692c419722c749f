// Running the statements of several calls in one request. Each has a transaction of
// its own, as if it ran alone, and a short time limit, so that it cannot hold up the
// others. The server stops at the first failure, and has not started the rest.
import type { Result, RunOptions } from "../seam/driver.ts";
import type { Query } from "../sql/statement.ts";
import { isServerError, UnconfirmedCommit } from "./errors.ts";
import { type OwnRequest, toResult } from "./request.ts";
import type { PostgresSession } from "./session.ts";
import { type Answer, type Step, toStep } from "./steps.ts";

/** How long a statement may run, or wait for a lock, while others wait for it, in ms. */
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
  /** It failed only for being in the batch, or for an outdated prepared statement. */
  readonly stopped?: Call;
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
/** The first limit does not cover a deferred constraint that waits in the COMMIT. */
const LIMIT_WAIT = prepared("wait", `SET LOCAL lock_timeout = ${TIME_LIMIT}`);
const CHAIN = prepared("chain", "COMMIT AND CHAIN");
const COMMIT = prepared("commit", "COMMIT");

/** The codes of the two limits. */
const TOO_SLOW = /^(?:57014|55P03)$/;
/** The code with which the server itself ends a session, having run nothing more. */
const TERMINATED = "57P01";

/** Whether `session` has the statements that every batch needs. */
export function isReadyForBatches({ channel }: PostgresSession): boolean {
  return channel.hasParsed(COMMIT.name!);
}

/** Prepares those statements. Gives `false` if the server refuses one. */
export async function prepareForBatches(
  session: PostgresSession,
): Promise<boolean> {
  try {
    await session.channel
      .sendSteps([BEGIN, LIMIT_TIME, LIMIT_WAIT, CHAIN, COMMIT]);
    return true;
  } catch (error) {
    await session.rollback();
    return !!session.channel.lost || TOO_SLOW.test(codeOf(error));
  }
}

/** Runs each call's request, and settles each call as its own commit is reported. */
export async function runBatch<Call extends BatchCall>(
  session: PostgresSession,
  batch: ReadonlyMap<Call, OwnRequest>,
): Promise<Leftovers<Call>> {
  const { channel } = session;
  const reads = (call: Call): boolean => call.query.statement.isReadOnly;
  // Reads go first, and are answered before any commit can wait for a disk.
  const calls = [...batch.keys()].sort((a, b) => +reads(b) - +reads(a));
  const steps = [BEGIN];
  /** Those whose rows have a new type, which is looked up afterwards, or a flaw. */
  const unfinished: [Call, Answer][] = [];
  let committed = 0;
  let answer: Answer;
  const onAnswer = (it: Answer | undefined): void => void (answer = it!);
  const onCommit = (): void => {
    const call = calls[committed++];
    const { query } = call;
    if (channel.takeUnconfirmed()) {
      return call.reject(session.failureOf(query, new UnconfirmedCommit()));
    }
    if (!answer.failure && batch.get(call)!.types!.covers(answer)) {
      call.resolve(toResult([answer], query.statement));
    } else unfinished.push([call, answer]);
  };
  calls.forEach((call, i) => {
    const next = calls[i + 1];
    const flushes = next && reads(call) && !reads(next);
    steps.push(LIMIT_TIME);
    if (!reads(call)) steps.push(LIMIT_WAIT);
    steps.push(
      toStep(batch.get(call)!, onAnswer),
      toStep(next ? CHAIN : COMMIT, onCommit, flushes),
    );
  });

  const left = await channel.sendSteps(steps).then(
    () => ({ notStarted: [] }),
    (error) => settleFailure(session, error, calls.slice(committed)),
  );
  for (const [call, answer] of unfinished) {
    await session.resultInBatch(call.query, batch.get(call)!, answer)
      .then(call.resolve, call.reject);
  }
  return left;
}

/** `calls` are those whose commit was not reported. The first was running. */
async function settleFailure<Call extends BatchCall>(
  session: PostgresSession,
  error: unknown,
  calls: readonly Call[],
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
  const wasTooSlow = TOO_SLOW.test(error.code);
  if (wasTooSlow || session.mayRunAgain(first.query, error)) {
    return { stopped: first, wasTooSlow, notStarted };
  }
  first.reject(failure);
  return { notStarted };
}

function codeOf(error: unknown): string {
  return isServerError(error) ? error.code : "";
}
