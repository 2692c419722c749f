import { currentFrame } from "./ambient.ts";
import type { Awaitable } from "./awaitable.ts";
import type { Call } from "./call.ts";
import type { Cursor, Result } from "./driver.ts";
import { cancelled } from "./errors.ts";
import { closedError, finishedError, type Link } from "./link.ts";
import { announce, isWatched } from "./observe.ts";
import type { Query } from "./query.ts";

/** How many rows of a stream are in memory at once. */
const BATCH = 500;

/** Runs a query as part of `call`, and yields its rows in batches. */
export async function* batches(
  link: Link,
  call: Call,
  { statement, values }: Query,
): AsyncGenerator<Result, void> {
  if (!statement.reads) {
    // A write must not depend on how many of its rows are looked at.
    const run = async (): Promise<Result> => await call.run(statement, values);
    yield await link.track(call, run());
    return;
  }
  const report = isWatched(call)
    ? announce(call, statement, values)
    : undefined;
  const stream = new Stream(link, call);
  let rows = 0;
  let failure: { error: unknown } | undefined;
  try {
    await stream.open({ statement, values });
    for (;;) {
      const batch = await stream.read();
      rows += batch.rows.length;
      if (batch.rows.length < BATCH) {
        await stream.close();
        return yield batch;
      }
      yield batch;
    }
  } catch (error) {
    failure = { error };
    throw error;
  } finally {
    report?.(failure ?? { rows });
    await stream.close();
  }
}

/**
 * A cursor that its transaction or connection can take away. They wait for a
 * fetch, but not for a reader, who may never come back.
 */
class Stream {
  readonly #link: Link;
  readonly #call: Call;
  #cursor: Cursor | undefined;

  constructor(link: Link, call: Call) {
    this.#link = link;
    this.#call = call;
  }

  get #owner(): Set<() => Promise<void>> {
    return (this.#call.scope ?? this.#link).streams;
  }

  open({ statement, values }: Query): Promise<void> {
    const { scope } = this.#call;
    return this.#track(async () => {
      if (scope ? !scope.isOpen : !this.#link.isOpen) throw this.#endedError();
      const runner = this.#call.runnerOf(statement);
      this.#cursor = await runner.open(statement, values, this.#call);
      this.#owner.add(this.close);
    });
  }

  read(): Promise<Result> {
    const { scope, signal } = this.#call;
    const cursor = this.#cursor;
    if (!cursor || !(scope?.isOpen ?? this.#link.isOpen)) {
      throw this.#endedError();
    }
    return this.#inTurn(signal, () => {
      if (signal?.aborted) throw cancelled(signal);
      return cursor.read(BATCH);
    });
  }

  readonly close = async (): Promise<void> => {
    const cursor = this.#cursor;
    if (!cursor) return;
    this.#cursor = undefined;
    this.#owner.delete(this.close);
    await this.#inTurn(undefined, () => cursor.close()).catch(async (error) => {
      // A failed transaction takes no more steps, but the cursor must go.
      if (!this.#call.scope) throw error;
      await cursor.close();
    });
  };

  #endedError(): Error {
    return this.#call.scope ? finishedError() : closedError();
  }

  #inTurn<T>(
    signal: AbortSignal | undefined,
    work: () => Awaitable<T>,
  ): Promise<T> {
    const { scope, pool } = this.#call;
    if (!scope) return this.#track(async () => await work());
    // A reader inside a savepoint holds the turn of the stream's own scope.
    const reader = currentFrame(pool)?.scope;
    const current = reader?.isWithin(scope) ? reader : scope;
    return this.#track(async () => await current.step(signal, work));
  }

  #track<T>(work: () => Promise<T>): Promise<T> {
    return this.#link.track(this.#call, work());
  }
}
