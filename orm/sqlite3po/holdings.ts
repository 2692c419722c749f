import { KeptStatement, type Outcome } from "./kept_statement.ts";
import { RepeatedQueries } from "./repeated_queries.ts";
import type { Guard } from "./twins.ts";
import type { Database, Params, Row } from "./types.ts";

/** What the bound classes of a database have open, which `close` must see to. */
export class Holdings {
  readonly #db: Database;
  readonly #guard: Guard;
  readonly #statements = new Map<string, KeptStatement>();
  readonly #queries: Record<"get" | "all", RepeatedQueries>;
  #running = 0;
  readonly #whenIdle: (() => void)[] = [];
  #isClosing = false;
  /** How many calls a query had to stay behind, and how many of them have ended. */
  #ahead = 0;
  #passed = 0;

  constructor(db: Database, guard: Guard) {
    this.#db = db;
    this.#guard = guard;
    this.#queries = {
      get: new RepeatedQueries(db, true),
      all: new RepeatedQueries(db, false),
    };
  }

  /** Runs one of our own statements, and gives its rows. */
  all(sql: string, params: unknown[]): Promise<Row[]> {
    return this.#isClosing
      ? this.#db.allAsync(sql, params)
      : this.#statement(sql).all(this.#guard.params(params));
  }

  /** Runs one of our own writes. */
  run(sql: string, params: unknown[]): Promise<Outcome> {
    return this.#isClosing
      ? this.#db.runAsync(sql, params)
      : this.#statement(sql).run(this.#guard.params(params));
  }

  /** Runs a user's query as `getAsync` or `allAsync` would, and gives its rows. */
  query(method: "get" | "all", sql: string, params: Params): Promise<Row[]> {
    const isClear = this.#passed === this.#ahead && !this.#isClosing;
    const kept = isClear && this.#queries[method].find(sql, params);
    return kept
      ? kept.all(this.#guard.params(params))
      : this.#queue(method, sql, params);
  }

  /**
   * Sends the next query through the database's queue, which a kept statement
   * would jump. With `forGood`, every query.
   */
  stayBehind(forGood = false): void {
    this.#ahead++;
    if (forGood) this.#passed = Infinity;
  }

  /** Makes `close` wait for `call`, which may take several statements. */
  keepOpen<T>(call: Promise<T>): Promise<T> {
    this.#running++;
    call.then(this.#ended, this.#ended);
    return call;
  }

  /** Calls `close` once nothing is running and the statements are finalized. */
  release(close: () => void): void {
    if (this.#running > 0) {
      this.#whenIdle.push(() => this.release(close));
      return;
    }
    for (const statement of this.#statements.values()) statement.finalize();
    this.#statements.clear();
    this.#queries.get.clear();
    this.#queries.all.clear();
    this.#isClosing = true;
    close();
    // The close may fail. Either way, a new statement can no longer spoil it.
    this.#db.wait(() => void (this.#isClosing = false));
  }

  readonly #ended = (): void => {
    if (--this.#running > 0 || this.#whenIdle.length === 0) return;
    for (const next of this.#whenIdle.splice(0)) next();
  };

  #statement(sql: string): KeptStatement {
    let statement = this.#statements.get(sql);
    if (!statement || statement.failure) {
      this.#statements.set(sql, statement = new KeptStatement(this.#db, sql));
    }
    return statement;
  }

  async #queue(
    method: "get" | "all",
    sql: string,
    params: Params,
  ): Promise<Row[]> {
    const ahead = this.#ahead;
    const found =
      await (method === "get"
        ? this.#db.getAsync(sql, ...params)
        : this.#db.allAsync(sql, ...params));
    this.#passed = Math.max(this.#passed, ahead);
    this.#queries[method].learn(sql);
    return Array.isArray(found) ? found : found ? [found] : [];
  }
}
