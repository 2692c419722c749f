import { within } from "./ambient.ts";
import { type Awaitable, ensure } from "./awaitable.ts";
import type { Catalog } from "./catalog.ts";
import type { Dialect } from "./dialect.ts";
import type { Result, RunOptions } from "./driver.ts";
import { DatabaseError } from "./errors.ts";
import type { Log } from "./log.ts";
import { observe } from "./observe.ts";
import type { Pool } from "./pool.ts";
import type { Scope } from "./scope.ts";
import type { Statement } from "./statement.ts";
import { transact, type Work } from "./transact.ts";

/** One call of a public method: where its statements run, and how. */
export class Call implements RunOptions {
  constructor(
    readonly pool: Pool,
    readonly scope: Scope | undefined,
    readonly signal: AbortSignal | undefined,
    readonly log: Log,
    readonly driverTypes: boolean,
  ) {}

  get dialect(): Dialect {
    return this.pool.database.dialect;
  }

  /** The tables as this call sees them. */
  get catalog(): Catalog {
    return this.scope?.root.catalog ?? this.pool.catalog;
  }

  /** The same call, inside a transaction that it has begun. */
  inScope(scope: Scope): Call {
    return new Call(this.pool, scope, this.signal, this.log, this.driverTypes);
  }

  /** The same call, for queries whose answers Mortise reads itself. */
  forCatalog(): Call {
    return new Call(this.pool, this.scope, this.signal, this.log, false);
  }

  /** Runs a statement whose values are encoded. */
  run(statement: Statement, values: readonly unknown[]): Awaitable<Result> {
    if (!this.log.verbose) return this.#dispatch(statement, values);
    const run = (): Awaitable<Result> => this.#dispatch(statement, values);
    return observe(this, statement, values, run);
  }

  /**
   * Makes the several statements of `work` all or nothing. To the transaction
   * around it they are one statement: if the database fails one, it fails too.
   */
  async atomically<T>(work: Work<T>): Promise<T> {
    try {
      return await transact(this, work);
    } catch (error) {
      if (error instanceof DatabaseError) this.scope?.fail(error);
      throw error;
    }
  }

  /** Runs a user's callback so that its calls go where this one does. */
  callBack<T>(callback: () => T | PromiseLike<T>): Promise<T> {
    return within(this.pool, this.scope, callback);
  }

  #dispatch(
    statement: Statement,
    values: readonly unknown[],
  ): Awaitable<Result> {
    const { pool, scope } = this;
    if (scope) return scope.run(statement, values, this);
    if (!statement.changesSchema) {
      return pool.driver.run(statement, values, this);
    }
    // Before too, for the calls that are made while it waits.
    pool.catalog.forget();
    return ensure(
      () => pool.driver.run(statement, values, this),
      () => pool.schemaChanged(),
    );
  }
}
