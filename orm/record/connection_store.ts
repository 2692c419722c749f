// The table of a class that is bound on a connection. It writes with the models'
// statements, but runs none of their triggers.
import {
  atomically,
  attempt,
  type Awaitable,
  type Call,
  conflictingNames,
  currentCallback,
  DatabaseError,
  decodersFor,
  fixedQuery,
  isFragment,
  keyOf,
  loadTable,
  optionsIn,
  perform,
  type QueryArguments,
  rawQuery,
  readTable,
  type Receiver,
  type Result,
  type Row,
  rowBuilder,
  Semaphore,
  type Table,
  TableName,
  then,
  transact,
  type TransactionState,
} from "../../conn/internal.ts";
import { encodeData } from "../model/data.ts";
import { deleteRows } from "../model/delete.ts";
import { getRow } from "../model/get.ts";
import { insertRow } from "../model/insert.ts";
import { countOf, outputFor } from "../model/returning.ts";
import { StatementBuilder } from "../model/statement_builder.ts";
import { type Operation, TableRef } from "../model/table_ref.ts";
import { updateRows } from "../model/update.ts";
import { PLAIN_WRITE } from "../model/write_request.ts";
import type { RecordTable, Store } from "./store.ts";
import {
  ensureTable,
  matchColumn,
  type RecordSchema,
  repeatedColumnError,
} from "./table_schema.ts";
import type { RecordId } from "./types.ts";

export class ConnectionStore implements Store<QueryArguments> {
  readonly table: TableRef;
  /** The schema's columns, as the table spells them. */
  readonly columns: string[] = [];
  /** How the schema spells those that the table has in another case. */
  readonly spellings: Map<string, string> = new Map();
  readonly optionsIn = optionsIn;
  /** On PostgreSQL, the schema in which the class was bound. */
  homeSchema: string | undefined;
  /** The answers of `otherSchema`, for each transaction's view of the tables. */
  readonly otherSchemas: WeakMap<object, Promise<string | undefined>> =
    new WeakMap();

  constructor(readonly receiver: Receiver, readonly schema: RecordSchema) {
    this.table = new TableRef(new TableName(schema.table), true);
  }

  prepare(options?: unknown): Promise<void> {
    return perform(this.receiver, options, async (call) => {
      const table = await this.#ensureTable(call);
      this.homeSchema ??= table.schema;
      const key = keyOf(table);
      if (key.length !== 1 || key[0].name !== "id") {
        throw new TypeError(
          `Cannot bind a class to "${table.name}": its primary key is not the column "id". Use getModel() for it`,
        );
      }
      const existing = table.columns.map((column) => column.name);
      for (const [i, name] of [...this.schema.columns.keys()].entries()) {
        const column = this.columns[i] = matchColumn(existing, name)!;
        if (column !== name) this.spellings.set(column, name);
      }
      // Another program may have added a column since the table was last read.
      await loadTable(call, this.table.name);
    });
  }

  currentTransaction(): TransactionState | undefined {
    return currentCallback(this.receiver.connection.database)?.transaction;
  }

  perform<T>(
    options: unknown,
    work: (table: ConnectionTable) => Promise<T>,
  ): Promise<T> {
    return perform(this.receiver, options, (call) => {
      if (call.from !== "replica") return work(new ConnectionTable(call, this));
      throw new TypeError(
        'Cannot use { from: "replica" } with a bound class: an old row would overwrite its instance. Leave "from" out',
      );
    });
  }

  async #ensureTable(call: Call): Promise<Table> {
    const { dialect, dialect: { syntax } } = call;
    const { table: name, columns, autoincrement } = this.schema;
    const define = (column: string): string =>
      `${syntax.quote(column)} ${columns.get(column)}`;
    const run = (sql: string): Promise<unknown> => {
      const work = async (it: Call) => await it.run(fixedQuery(sql, syntax));
      // Losing a race to make the change must not fail the caller's transaction.
      return call.transaction ? transact(call, work) : work(call);
    };
    let table: Table | undefined;
    await ensureTable(this.schema, {
      columns: async () => {
        table = await readTable(call, this.table.name).catch(ignoreMissing);
        return table?.columns.map((column) => column.name) ?? [];
      },
      create: () => {
        const key = `id ${dialect.autoKeyType(autoincrement)}`;
        const all = [key, ...[...columns.keys()].map(define)].join(", ");
        return run(`CREATE TABLE ${syntax.quote(name)} (${all})`);
      },
      add: (it) => run(`ALTER TABLE ${table!.quoted} ADD COLUMN ${define(it)}`),
    });
    return table!;
  }
}

/** The error of `readTable` for a missing table is the one without a code. */
function ignoreMissing(error: unknown): undefined {
  if (error instanceof DatabaseError && error.table && !error.code) return;
  throw error;
}

class ConnectionTable implements RecordTable<QueryArguments> {
  readonly transaction: TransactionState | undefined;

  constructor(readonly call: Call, readonly store: ConnectionStore) {
    this.transaction = call.transaction;
  }

  otherSchema(): Promise<string | undefined> | undefined {
    const { tables, database } = this.call;
    const { homeSchema, otherSchemas } = this.store;
    if (homeSchema === undefined || tables === database.tables) return;
    // Calls wait for one promise, which keeps them in order.
    if (!otherSchemas.has(tables)) {
      const found = this.#run(null, (on) => on.plan.table.schema);
      found.catch(() => otherSchemas.delete(tables));
      otherSchemas.set(
        tables,
        found.then((it) => it === homeSchema ? undefined : it),
      );
    }
    return otherSchemas.get(tables);
  }

  /** Unless a type is known, a column is converted as the table's of that name. */
  async select(method: "get" | "all", args: QueryArguments): Promise<Row[]> {
    const { call, store } = this;
    const query = rawQuery(call, args);
    const decodersOf = decodersFor(call, query.statement, optionsIn(args));
    const result = await call.run(query);
    const { rows, columns } = result;
    if (rows.length === 0) return [];
    const decoders = decodersOf(result);
    const { byName } = await this.#run(null, (on) => on.plan);
    const used = method === "get" ? rows.slice(0, 1) : rows;
    const repeated = conflictingNames(columns, used)
      .find((name) => name === "id" || store.columns.includes(name));
    if (repeated) throw repeatedColumnError(repeated, store.schema.table);
    const toRow = rowBuilder(
      columns.map((name) => store.spellings.get(name) ?? name),
      columns.map((name, i) => decoders?.[i] ?? byName.get(name)?.decode),
    );
    return used.map(toRow);
  }

  async find(id: RecordId): Promise<Row[]> {
    const row = await this.#run(id, getRow);
    if (!row) return [];
    for (const [column, name] of this.store.spellings) {
      row[name] = row[column];
      delete row[column];
    }
    return [row];
  }

  write<T>(work: (table: RecordTable) => Promise<T>): Promise<T> {
    const { call, store } = this;
    const inner = (it: Call) => work(new ConnectionTable(it, store));
    if (isSessionTaken(call)) return atomically(call, inner);
    // A trigger may store the row elsewhere and report none. The save then fails,
    // and must leave nothing behind.
    const hasTriggers =
      call.tables.known.get(store.table.name.key)?.hasTriggers ??
        this.#run(null, (on) => on.plan.table.hasTriggers);
    return Promise.resolve(
      then(hasTriggers, (it) => it ? atomically(call, inner) : work(this)),
    );
  }

  insert(values: readonly unknown[], onId: (id: RecordId) => void) {
    return this.#withData(values, (on, data) => {
      const { plan, call: { signal, conversion } } = on;
      if (!plan.key[0].column.hasDefault) {
        throw new TypeError(
          `Cannot save to "${plan.table.name}" without an id: the database makes none for its column "id". Give the instance an id`,
        );
      }
      const beforeCommit = ({ rows }: Result): void =>
        rows.forEach((row) => onId(plan.toKey(row) as RecordId));
      return then(
        insertRow(on, data, PLAIN_WRITE, { signal, conversion, beforeCommit }),
        (written) => written?.key as RecordId | undefined,
      );
    });
  }

  /** An upsert, since another session may insert the row at the same moment. */
  insertWithId(given: readonly unknown[], id: RecordId): Promise<number> {
    return this.#withData(given, (on, data) => {
      const { call, plan } = on;
      const row = encodeData(on, { ...data, id }, true);
      const { fields } = row.shape;
      const isUnique = plan.table.hasOnConflict && plan.table.uniques
        .some(({ names }) => names.length === 1 && names[0] === "id");
      const set = fields
        .map(({ column: { quoted } }) => `${quoted} = excluded.${quoted}`);
      const builder = new StatementBuilder(on);
      const query = builder.build(
        builder.insert(row) +
          (isUnique
            ? ` ON CONFLICT (id) DO UPDATE SET ${set.join(", ")}`
            : "") +
          outputFor(on).clause("INSERT", fields),
      );
      return then(call.run(query), (result) => result.count);
    });
  }

  update(values: readonly unknown[], id: RecordId): Promise<number> {
    return this.#withData(values, (on, data) =>
      then(
        updateRows(on, data, { id }, PLAIN_WRITE),
        // With no column to set, it is enough that the row is there.
        (changed) =>
          changed === undefined
            ? then(getRow(on, id), (row) => row ? 1 : 0)
            : countOf(changed),
      ));
  }

  delete(id: RecordId): Promise<number> {
    return this.#delete({ id });
  }

  truncate(): Promise<number> {
    return this.#delete({});
  }

  waitFor(other: Promise<unknown>): Awaitable<void> {
    const advice = "the save of a row that this query has read did not end";
    const { signal, database: { source } } = this.call;
    const ended = new Semaphore(0, source.acquireTimeout, advice);
    other.then(() => ended.release());
    return ended.acquire(signal);
  }

  onRollback(undo: () => Awaitable<void>): void {
    const report = (error: unknown): void =>
      this.call.connection.log.error(
        `Cannot tell an instance its id after a rollback, so its next use will: ${
          (error as Error)?.message
        }`,
      );
    this.transaction?.onRollback(() => attempt(undo, report));
  }

  #delete(filter: Row): Promise<number> {
    return this.#run(
      filter,
      (on, it) => then(deleteRows(on, it, PLAIN_WRITE), countOf),
    );
  }

  async #run<Input, T>(input: Input, work: Operation<Input, T>): Promise<T> {
    return await this.store.table.run(this.call, input, work);
  }

  /** Runs `work` with the values by column, except those of generated columns. */
  #withData<T>(
    values: readonly unknown[],
    work: Operation<Row, T>,
  ): Promise<T> {
    return this.#run(values, (on, kept) => {
      if (kept.some(isFragment)) {
        throw new TypeError(
          `Cannot save an sql\`…\` fragment to "${on.plan.table.name}": the instance would not know its value. Use the table's model`,
        );
      }
      const entries = this.store.columns.map((name, i) =>
        [name, kept[i]] as const
      )
        .filter(([name]) => !on.plan.byName.get(name)?.column.isGenerated);
      return work(on, Object.fromEntries(entries));
    });
  }
}

/**
 * Whether a transaction has SQLite's one session. A write must then read its
 * instance's id only once it has the session itself: that transaction may yet
 * change the id, and after a rollback the old one goes to the next new row.
 */
function isSessionTaken(call: Call): boolean {
  if (call.dialect.hasManySessions) return false;
  const lock = call.transaction?.sessionLock;
  const waiting = lock
    ? then(lock.acquire(call.signal), () => lock.release())
    : then(call.database.driver.acquire(call), (session) => session.release());
  if (!(waiting instanceof Promise)) return false;
  // The write that follows meets the same failure, and reports it.
  waiting.catch(() => {});
  return true;
}
