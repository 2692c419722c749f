import { inspect } from "node:util";
import { attempt, type Awaitable, then } from "./awaitable.ts";
import type { Call } from "./call.ts";
import type { Result } from "./driver.ts";
import { DatabaseError } from "./errors.ts";
import type { Statement } from "./statement.ts";

/** Logs a statement around `run`. Calls that nobody watches never come here. */
export function observe(
  call: Call,
  statement: Statement,
  values: readonly unknown[],
  run: () => Awaitable<Result>,
): Awaitable<Result> {
  const { log } = call;
  log.debug(statement.sql);
  if (values.length > 0 && log.wants("silly")) {
    log.silly(`Values: ${inspect(values, { breakLength: Infinity })}`);
  }
  const started = performance.now();
  const report = (outcome: string): void => {
    const verb = statement.parts.length === 1
      ? statement.parts[0].verb
      : `${statement.parts.length} statements`;
    const time = (performance.now() - started).toFixed(1);
    log.info(`${verb}: ${outcome} in ${time} ms`);
  };
  const result = attempt(run, (error) => {
    // The database's message may quote a value, so it is left to the caller.
    const kind = error instanceof DatabaseError ? error.kind : "other";
    report(`failed (${kind})`);
    throw error;
  });
  return then(result, (done) => {
    report(`${done.count || done.rows.length} row(s)`);
    return done;
  });
}
