// The query methods that a connection and a transaction's `tx` have in common.
import { describe } from "./base/arguments.ts";
import { then } from "./base/awaitable.ts";
import type { Row } from "./base/objects.ts";
import type { Call } from "./run/call.ts";
import { readTable, readTableList, TableName } from "./run/catalog.ts";
import { notify } from "./run/notifications.ts";
import { optionsIn, rawQuery } from "./run/raw_query.ts";
import { type RawRows, rawRows } from "./run/raw_rows.ts";
import type { Receiver } from "./run/start_call.ts";
import { perform, receivers, startCall } from "./run/start_call.ts";
import { streamBatches } from "./run/stream.ts";
import { afterCommit, transact } from "./run/transaction.ts";
import { compile, type TypedQuery } from "./run/typed_query.ts";
import type { Isolation, Result } from "./seam/driver.ts";
import { keyOf } from "./seam/tables.ts";
import type { Fragment } from "./sql/tag.ts";

/** The options of every call. */
export interface CallOptions {
  /**
   * The transaction to run in, by default the one that the call is made in.
   * On PostgreSQL, `null` runs the call outside it.
   */
  transaction?: Transaction | null;
  /** `false` keeps the call out of the log. */
  log?: boolean;
  /** Cancels the call. */
  signal?: AbortSignal;
  /**
   * Where to read, outside a transaction. By default the reads of models go to
   * the `replicas`, if there are any, and all else to the primary.
   */
  from?: "primary" | "replica";
}

/** The options of a raw query. */
export interface QueryOptions extends CallOptions {
  /**
   * The types to read computed columns as, such as `{ latest: "timestamp" }`. SQLite
   * knows no type for them.
   */
  decode?: Readonly<Record<string, string>>;
}

/** The options of `selectOne`. */
export interface SelectOneOptions extends QueryOptions {
  /** Do not warn when the query gives more than one row. */
  omitWarning?: boolean;
}

/** The options of `transaction`. */
export interface TransactionOptions extends Omit<CallOptions, "from"> {
  /** By default the database's own. SQLite is always serializable. */
  isolation?: Isolation;
  /** Makes every write fail. */
  readOnly?: boolean;
  /** How often to run the callback again after a conflict. By default, never. */
  retries?: number;
}

/** A query: text with its values, or a fragment; then the options. */
export type QueryArguments<Options = QueryOptions> =
  | [query: string, values?: readonly unknown[] | null, options?: Options]
  | [query: Fragment, options?: Options];

/** A column, as `getTableDetails` gives it. */
export interface ColumnDetails {
  /** The declared type, in the database's spelling. */
  type: string;
  /** Whether it is part of the primary key, or is `id` in a table without one. */
  key: boolean;
  /** Whether it can hold NULL. */
  nullable: boolean;
  /** The SQL of its default, or `null`. */
  default: string | null;
}

/**
 * The query methods of a connection and of a transaction's `tx`. `Tx` is the type
 * of the `tx` that {@linkcode Queryable.transaction} gives to its callback.
 */
export abstract class Queryable<Tx = unknown> {
  readonly #receiver: Receiver;
  readonly #createTx: (receiver: Receiver) => Tx;

  /** @ignore */
  constructor(receiver: Receiver, createTx: (receiver: Receiver) => Tx) {
    this.#receiver = receiver;
    this.#createTx = createTx;
    receivers.set(this, receiver);
  }

  /**
   * Runs a query and gives its rows. Placeholders are `$1`, `$2`, … or `?`.
   *
   * @example
   * ```ts
   * const query = "SELECT name FROM part WHERE stock < $1";
   * await conn.select(query, [10]); // => [{ name: "nut" }]
   * ```
   */
  select<R = Row>(...query: QueryArguments): Promise<R[]> {
    return this.#query(query, allRows) as Promise<R[]>;
  }

  /**
   * Runs a query and gives its first row, or `{}` when there is none.
   *
   * @example
   * ```ts
   * await conn.selectOne("SELECT count(*) AS n FROM part"); // => { n: 2 }
   * ```
   */
  selectOne<R = Row>(
    ...query: QueryArguments<SelectOneOptions>
  ): Promise<Partial<R>> {
    return this.#query(query, (result, toRows, call) => {
      const { rows } = result;
      const options = optionsIn(query) as SelectOneOptions | undefined;
      if (rows.length > 1 && !options?.omitWarning) {
        call.log.warn(
          `selectOne got ${rows.length} rows and returns the first. Add LIMIT 1, or pass { omitWarning: true }`,
        );
      }
      const [first = {}] = toRows({ ...result, rows: rows.slice(0, 1) });
      return first as Partial<R>;
    });
  }

  /**
   * Runs a statement and gives the rows that it returns, if any. A text without
   * values may hold several statements: all of them take effect, or none.
   *
   * @example
   * ```ts
   * const query = sql`DELETE FROM part WHERE id = ${2} RETURNING name`;
   * await conn.execute(query); // => [{ name: "nut" }]
   * ```
   */
  execute<R = Row>(...query: QueryArguments): Promise<R[]> {
    return this.#query(query, allRows) as Promise<R[]>;
  }

  /** Runs a statement and gives the number of rows that it changed. */
  executeAndCount(...query: QueryArguments): Promise<number> {
    return this.#query(query, (result) => result.count);
  }

  /**
   * Runs a query and yields its rows, holding few of them in memory.
   *
   * @example
   * ```ts
   * for await (const row of conn.stream("SELECT * FROM part")) console.log(row);
   * ```
   */
  async *stream<R = Row>(...query: QueryArguments): AsyncIterableIterator<R> {
    const call = startCall(this.#receiver, optionsIn(query));
    const checked = rawQuery(call, query);
    const toRows = rawRows(call, checked.statement, optionsIn(query));
    for await (const batch of streamBatches(call, checked)) {
      for (const row of toRows(batch)) yield row as R;
    }
  }

  /**
   * Runs a query that `mortise queries` has checked. The functions that it writes
   * call this, and give `T` the type that `query.returns` leads to.
   */
  runQuery<T>(query: TypedQuery, params?: object, options?: CallOptions): T {
    if (query?.returns === "stream") {
      return this.#streamTyped(query, params, options) as T;
    }
    return perform(this.#receiver, options, (asked) => {
      const call = asked.typed();
      const compiled = compile(call, query);
      return then(call.run(compiled.bind(call, params)), (result): unknown => {
        if (query.returns === "exec") return result.count;
        if (query.returns === "many") return compiled.toRows(result);
        return compiled.toRows({ ...result, rows: result.rows.slice(0, 1) })[0];
      });
    }) as T;
  }

  /**
   * Runs `fn` in a transaction, which every call made inside it joins. It
   * resolves once committed, and rolls back if `fn` throws or a statement fails.
   * Inside another transaction it makes a savepoint.
   *
   * @example
   * ```ts
   * await conn.transaction(async () => {
   *   await conn.execute("UPDATE part SET stock = stock - 5 WHERE id = 1");
   *   await conn.execute("UPDATE part SET stock = stock + 5 WHERE id = 2");
   * }, { isolation: "serializable", retries: 3 });
   * ```
   */
  transaction<T>(
    fn: (tx: Tx) => T | PromiseLike<T>,
    options?: TransactionOptions,
  ): Promise<T> {
    if (typeof fn !== "function") {
      const message = `Cannot run ${
        describe(fn)
      } as a transaction: pass a function, then the options`;
      return Promise.reject(new TypeError(message));
    }
    const work = ({ connection, transaction }: Call) =>
      fn(this.#createTx({ connection, transaction }));
    return perform(
      this.#receiver,
      options,
      (call) => transact(call, work, options ?? undefined),
    );
  }

  /**
   * Runs `fn` after the outermost commit and before `transaction` resolves, and never
   * for work that was undone. If it fails, that is logged. Call it in a transaction.
   *
   * @example
   * ```ts
   * await conn.transaction(async (tx) => {
   *   const id = await parts.insert({ name: "pin" });
   *   tx.afterCommit(() => console.log(`Part ${id} is stored`));
   * });
   * ```
   */
  afterCommit(fn: () => unknown): void {
    afterCommit(startCall(this.#receiver, undefined), fn);
  }

  /**
   * Sends `text` to those who `listen` on `channel`: in a transaction, once that has
   * committed. On SQLite it reaches this process only.
   */
  notify(channel: string, text?: string, options?: CallOptions): Promise<void> {
    return perform(this.#receiver, options, (it) => notify(it, channel, text));
  }

  /** The sorted names of the tables in `schema`, by default the current one. */
  getTableNames(schema?: string, options?: CallOptions): Promise<string[]> {
    return perform(this.#receiver, options, async (call) => {
      const tables = await readTableList(call, schema);
      return tables.filter((it) => !it.isView).map((it) => it.name);
    });
  }

  /** The columns of a table or a view, in their order. */
  getTableDetails(
    table: string,
    schema?: string,
    options?: CallOptions,
  ): Promise<Record<string, ColumnDetails>> {
    return perform(this.#receiver, options, async (call) => {
      const found = await readTable(call, new TableName(table, schema));
      const key = keyOf(found);
      return Object.fromEntries(found.columns.map((column) => [column.name, {
        type: column.type,
        key: key.includes(column),
        nullable: column.nullable,
        default: column.default,
      }]));
    });
  }

  async *#streamTyped(
    query: TypedQuery,
    params: unknown,
    options: unknown,
  ): AsyncIterableIterator<Row> {
    const call = startCall(this.#receiver, options).typed();
    const compiled = compile(call, query);
    for await (
      const batch of streamBatches(call, compiled.bind(call, params))
    ) {
      for (const row of compiled.toRows(batch)) yield row;
    }
  }

  #query<T>(
    args: QueryArguments,
    finish: (result: Result, toRows: RawRows, call: Call) => T,
  ): Promise<T> {
    const options = optionsIn(args);
    return perform(this.#receiver, options, (call) => {
      const query = rawQuery(call, args);
      const toRows = rawRows(call, query.statement, options);
      const result = call.run(query);
      return result instanceof Promise
        ? result.then((it) => finish(it, toRows, call))
        : finish(result, toRows, call);
    });
  }
}

/**
 * The `tx` of a transaction, with the methods of {@linkcode Queryable}. It refuses
 * all use once its callback has ended.
 */
export class Transaction extends Queryable<Transaction> {
  /** @ignore Keeps the compiler from taking a connection for a `tx`. */
  declare readonly close?: never;

  /** @ignore */
  constructor(receiver: Receiver) {
    super(receiver, (inner) => new Transaction(inner));
  }
}

function allRows(result: Result, toRows: RawRows): Row[] {
  return toRows(result);
}
