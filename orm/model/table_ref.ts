// From a table's name to its plan: its encoders and statements. Other processes may
// change the table, so an unknown column name, or an error that suggests a change,
// makes its columns be read again.
import {
  atomically,
  type Awaitable,
  type Call,
  type Conversion,
  copyError,
  type Encoder,
  listNames,
  loadTable,
  type Query,
  type Result,
  type RunOptions,
  snapshot,
  type Table,
  type TableName,
} from "../../conn/internal.ts";
import { type Field, TablePlan } from "./plan.ts";
import { mayBeAsStored, UnfitValue } from "./stored_values.ts";

/**
 * Work on a table. It must check the names in `input` before it runs a statement,
 * since an unknown one may stop it and start it again with a new plan.
 */
export type Operation<Input, T> = (on: TableCall, input: Input) => Awaitable<T>;

/** How often unknown names may make a table be read again, in ms. */
const REREAD_INTERVAL = 1000;

/** Thrown through an operation, to start it again with a new plan. */
const REREAD = Symbol("reread");

/** The plan of each table, for each connection's way of converting values. */
const plans = new WeakMap<Conversion, WeakMap<Table, TablePlan>>();

/** For a description that an unknown name led to: when it was read. */
const rereadAt = new WeakMap<Table, number>();

/** A call together with the plan of the table that it works on. */
export class TableCall {
  /** An operation may set it, to give its input back later without a copy made now. */
  restoreInput: (() => unknown) | undefined;

  constructor(
    readonly call: Call,
    readonly plan: TablePlan,
    /** Whether a key that is no column is an error, or is discarded. */
    readonly strict: boolean,
    /** Set where the columns were just read, or the operation cannot start again. */
    readonly skipsReread: boolean,
    /** The ids of the unfit values that the table was found to hold. */
    readonly storedValues?: ReadonlySet<string>,
  ) {}

  /**
   * Encodes a value of a filter, a key or an update. On SQLite, one that does not
   * fit the column's type passes if the column holds it already: it was read there.
   */
  encodeKnown(
    field: Field,
    value: unknown,
    encode: Encoder = field.encode,
  ): unknown {
    try {
      return encode(value);
    } catch (error) {
      const { dialect, conversion } = this.plan;
      if (!dialect.storesAnyValue || !mayBeAsStored(value)) throw error;
      const stored = dialect.encodeRaw(value, field.label, conversion);
      const unfit = new UnfitValue(error, field, stored);
      if (this.storedValues?.has(unfit.id)) return stored;
      throw unfit;
    }
  }

  /** Runs a statement that writes, so that nothing of it stays if it fails. */
  write(query: Query, options?: RunOptions): Awaitable<Result> {
    const { call } = this;
    return this.plan.table.keepsFailedWrites && !call.transaction
      ? atomically(call, (inner) => inner.run(query))
      : call.run(query, options);
  }

  /** The same table for a derived call, in which no operation starts again. */
  withCall(call: Call): TableCall {
    return new TableCall(call, this.plan, this.strict, true, this.storedValues);
  }

  /** Starts the operation again if another process may have added a column. */
  rereadIfDue(): void {
    // A failed transaction could not read the table.
    if (this.skipsReread || this.call.transaction?.failure !== undefined) {
      return;
    }
    const last = rereadAt.get(this.plan.table) ?? -Infinity;
    if (performance.now() - last >= REREAD_INTERVAL) throw REREAD;
  }

  /** Returns only if these keys of `what`, which are no columns, may be ignored. */
  checkUnknownKeys(names: readonly string[], what: string): void {
    this.rereadIfDue();
    if (!this.strict) return;
    const { name } = this.plan.table;
    throw new TypeError(
      `Cannot use ${what}: "${name}" has no column ${listNames(names)}`,
    );
  }

  /** The columns called `names`, each once. */
  fields(names: readonly unknown[], what: string): Field[] {
    return [...new Set(Array.from(names, (name) => this.field(name, what)))];
  }

  /** The column called `name`. `what` says which option or argument named it. */
  field(name: unknown, what: string): Field {
    const { table, byName } = this.plan;
    const field = byName.get(name as string);
    if (field) return field;
    if (typeof name === "string") this.rereadIfDue();
    const given = typeof name === "string" ? listNames([name]) : "that";
    const known = listNames(byName.keys());
    throw new TypeError(
      `Cannot use ${what}: ${given} is no column of "${table.name}". It has ${known}`,
    );
  }
}

/** A table by its name, whose columns are looked up when they are needed. */
export class TableRef {
  #latest: TablePlan | undefined;

  constructor(readonly name: TableName, readonly strict: boolean) {}

  /** Runs `operation` with the table's plan, at once if that is known. */
  run<Input, T>(
    call: Call,
    input: Input,
    operation: Operation<Input, T>,
  ): Awaitable<T> {
    const table = call.tables.known.get(this.name.key);
    if (!table) return this.#loadAndRun(call, input, operation);
    const plan = this.#plan(call, table);
    return this.#try(
      new TableCall(call, plan, this.strict, false),
      input,
      operation,
    );
  }

  #try<Input, T>(
    on: TableCall,
    input: Input,
    operation: Operation<Input, T>,
  ): Awaitable<T> {
    let result: Awaitable<T>;
    try {
      result = operation(on, input);
    } catch (error) {
      return this.#recover(error, on, input, operation);
    }
    return result instanceof Promise
      ? this.#watch(result, on, input, operation)
      : result;
  }

  /** Recovers from a later failure, by when the caller may have changed `input`. */
  #watch<Input, T>(
    result: Promise<T>,
    on: TableCall,
    input: Input,
    operation: Operation<Input, T>,
  ): Promise<T> {
    // Once a statement has run, only a stale table starts an operation again.
    const mayRestart = !on.skipsReread && !on.call.transaction;
    let kept = input;
    try {
      if (mayRestart && !on.restoreInput) kept = snapshot(input);
    } catch {
      // The statement is under way, so its outcome must be the call's.
      return result;
    }
    return result.catch((error) => this.#recover(error, on, kept, operation));
  }

  async #loadAndRun<Input, T>(
    call: Call,
    input: Input,
    operation: Operation<Input, T>,
    isReread = false,
  ): Promise<T> {
    const loading = loadTable(call, this.name);
    // The caller may go on to change its objects for the next call.
    const kept = snapshot(input);
    // Calls share one look-up, so each needs its own copy of an error.
    const table = await loading.catch((it) => Promise.reject(copyError(it)));
    if (isReread) rereadAt.set(table, performance.now());
    const on = new TableCall(call, this.#plan(call, table), this.strict, true);
    return await this.#try(on, kept, operation);
  }

  #recover<Input, T>(
    error: unknown,
    on: TableCall,
    input: Input,
    operation: Operation<Input, T>,
  ): Promise<T> {
    const { call, plan, strict, skipsReread, storedValues = [] } = on;
    if (error instanceof UnfitValue) {
      const kept = snapshot(input);
      return error.isInTable(call, plan).catch(() => false).then((isStored) => {
        if (!isStored) throw error.error;
        const stored = new Set([...storedValues, error.id]);
        const next = new TableCall(call, plan, strict, skipsReread, stored);
        return this.#try(next, kept, operation);
      });
    }
    const isReread = error === REREAD;
    const isStale = !skipsReread && call.dialect.isStaleTableError(error);
    if (!isReread && !isStale) throw error;
    call.tables.known.delete(this.name.key);
    // The failed statement did nothing, but it has failed its transaction.
    if (!isReread && call.transaction) throw error;
    const given = on.restoreInput?.() as Input ?? input;
    return this.#loadAndRun(call, given, operation, isReread);
  }

  #plan(call: Call, table: Table): TablePlan {
    const { dialect, conversion } = call;
    let plan = this.#latest;
    if (plan?.table !== table || plan.conversion !== conversion) {
      if (!plans.has(conversion)) plans.set(conversion, new WeakMap());
      const known = plans.get(conversion)!;
      plan = known.get(table) ?? new TablePlan(table, dialect, conversion);
      known.set(table, this.#latest = plan);
    }
    return plan;
  }
}
