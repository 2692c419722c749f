import type { Row } from "../../conn/internal.ts";
import { checkKeys, describe, snapshot } from "../../conn/internal.ts";
import { type Instance, Instances } from "./instances.ts";
import { adopt, load, loadById } from "./load.ts";
import type { RecordTable, Store } from "./store.ts";
import { type RecordSchema, toSchema } from "./table_schema.ts";
import { RecordWriter } from "./writer.ts";

/** The cached instances of one table, and their writes. */
interface Records {
  readonly instances: Instances;
  readonly writer: RecordWriter;
}

/**
 * Gives `Class` its record methods at once, and resolves to it when the table is
 * ready. Wrong arguments throw. Calls made meanwhile wait for the table.
 */
export function bindSchema<Args extends unknown[]>(
  openStore: (schema: RecordSchema) => Store<Args>,
  Class: unknown,
  table: unknown,
  columns: unknown,
  options: unknown = {},
): Promise<unknown> {
  if (typeof Class !== "function" || !Class.prototype) {
    const given = describe(Class);
    throw new TypeError(
      `Cannot bind ${given} to a table: pass a class or a constructor function`,
    );
  }
  const schema = toSchema(table, columns);
  const names = [...schema.columns.keys()];
  const weak = isWeak(options);
  // A `search_path` can lead the table's name to another PostgreSQL schema. Each gets
  // a cache of its own, or one tenant would get another's instances.
  const bySchema = new Map<string | undefined, Records>();
  const recordsOf = (other?: string): Records => {
    if (!bySchema.has(other)) {
      const instances = new Instances(Class as new () => Instance, weak);
      const writer = new RecordWriter(instances, schema.table);
      bySchema.set(other, { instances, writer });
    }
    return bySchema.get(other)!;
  };
  const own = recordsOf();
  const { instances } = own;
  const store = openStore(schema);

  let isReady = false;
  let hasFailed = false;
  const ready = store.prepare();
  ready.then(() => isReady = true, () => hasFailed = true);
  // `ready` may be waiting for a transaction to end. A call in that transaction
  // cannot wait for it in turn, so the transaction prepares the table itself.
  const readyIn = new WeakMap<object, Promise<void>>();
  const boundIn = store.currentTransaction?.();
  const whenReady = ({ transaction: it }: RecordTable, options: unknown) => {
    if (!it || it === boundIn || hasFailed) return ready;
    if (!readyIn.has(it)) readyIn.set(it, store.prepare(options));
    return readyIn.get(it)!;
  };
  const withTable = <T>(
    given: unknown,
    work: (table: RecordTable<Args>, records: Records) => Promise<T>,
  ): Promise<T> => {
    const start = (it: RecordTable<Args>): Promise<T> =>
      it.otherSchema?.()?.then((other) => work(it, recordsOf(other))) ??
        work(it, own);
    // `ids.map(Note.getById)` passes an index.
    const options = typeof given === "number" ? undefined : given;
    return store.perform(
      options,
      (it) =>
        isReady ? start(it) : whenReady(it, options).then(() => start(it)),
    );
  };
  const select = (method: "get" | "all", args: Args): Promise<Instance[]> =>
    withTable(
      store.optionsIn?.(args),
      (it, { instances }) => load(instances, it, () => it.select(method, args)),
    );

  define(Class.prototype, {
    save(this: Instance, options?: unknown): Promise<Instance> {
      return rejecting(() => {
        const row = instances.serialize(this);
        const values = names.map((name) => copyValue(row, name));
        return withTable(
          options,
          (it, { writer }) => writer.save(it, this, row, values),
        );
      });
    },
    delete(this: Instance, options?: unknown): Promise<Instance> {
      return rejecting(() => {
        const row = instances.serialize(this);
        return withTable(
          options,
          (it, { writer }) => writer.delete(it, this, row),
        );
      });
    },
    release(this: Instance): void {
      bySchema.forEach((it) => it.instances.cache.delete(this));
    },
  });
  define(Class, {
    get: (...args: Args) => select("get", args).then((found) => found[0]),
    all: (...args: Args) => select("all", args),
    getById: (id: unknown, options?: unknown) =>
      withTable(options, (it, { instances }) => loadById(instances, it, id)),
    deserialize: (row: Row | undefined) =>
      row ? adopt(instances, store.currentTransaction?.(), row) : undefined,
    releaseAll: () => bySchema.forEach((it) => it.instances.cache.clear()),
    truncate: (options?: unknown) =>
      withTable(options, (it, { writer }) => writer.truncate(it)),
  });
  return ready.then(() => Class);
}

/** The value of a column as it is now, which a missing one gives as NULL. */
function copyValue(row: Row, name: string): unknown {
  const value = row[name];
  if (typeof value !== "object" && typeof value !== "function") {
    return value ?? null;
  }
  // A column may be called `constructor` or `__proto__`.
  const isGiven = Object.hasOwn(row, name) || !(name in Object.prototype);
  return isGiven ? snapshot(value) : null;
}

/**
 * Turns a throw into a rejection. The methods are not simply `async`, as chai 3,
 * which sqlite3po's users test with, does not count those as functions.
 */
function rejecting<T>(start: () => Promise<T>): Promise<T> {
  try {
    return start();
  } catch (error) {
    return Promise.reject(error);
  }
}

function isWeak(options: unknown): boolean {
  checkKeys(options, ["cache"], "the options of bindSchema");
  const { cache = "strong" } = options;
  if (cache === "strong" || cache === "weak") return cache === "weak";
  throw new TypeError(
    'Cannot use the option "cache": it must be "strong" or "weak"',
  );
}

/** Adds methods as a class body would, so that `for … in` passes them by. */
function define(target: object, methods: object): void {
  for (const [name, value] of Object.entries(methods)) {
    Object.defineProperty(target, name, {
      value,
      writable: true,
      configurable: true,
    });
  }
}
