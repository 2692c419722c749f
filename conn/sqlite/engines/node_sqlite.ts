// The engine adapter for `node:sqlite`, on Deno and on Node.
import { existsSync } from "node:fs";
import * as sqlite from "node:sqlite";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { split } from "../../sql/split.ts";
import { SQLITE_SYNTAX } from "../syntax.ts";
import { assertCanCopy } from "./backup.ts";
import type {
  Engine,
  EngineCursor,
  EngineDatabase,
  EngineStatement,
  OpenMode,
  SqliteValue,
} from "./engine.ts";
import { EngineError, errorFromMessage, toNumberIfSafe } from "./engine.ts";
import { extensionError } from "./extensions.ts";
import { iterateHidesErrors, SqlFunctionCursor } from "./node_sqlite_cursor.ts";
import { addFunction, takeFunctionError } from "./node_sqlite_functions.ts";
import { openWithoutUri, readsUris } from "./node_sqlite_uri.ts";
import { DistinctForm } from "./repeated_names.ts";
import { parseUri } from "./uri.ts";

export const engine: Engine = {
  name: "node:sqlite",
  open(filename, mode, options = {}) {
    const { doubleQuotedStrings = false, extensions = [], functions } = options;
    const open = (name: string, mode: OpenMode): DatabaseSync => {
      // Deno takes the empty name of a temporary database only where it takes URIs.
      if (name === "" && !readsUris()) name = ":memory:";
      const isFile = name !== ":memory:" && name !== "";
      if (mode === "readwrite" && isFile && !existsSync(name)) {
        throw new EngineError(14, "unable to open database file");
      }
      return new DatabaseSync(name, {
        readOnly: mode === "readonly",
        enableDoubleQuotedStringLiterals: doubleQuotedStrings,
        allowExtension: extensions.length > 0,
      });
    };
    let db: DatabaseSync | undefined;
    try {
      const uri = parseUri(filename);
      // In a URI, only `mode=rw` keeps node:sqlite from making a missing file.
      db = !uri
        ? open(filename, mode)
        : readsUris()
        ? open(filename, mode === "readwrite" ? "create" : mode)
        : openWithoutUri(uri, mode, open);
      db.exec("PRAGMA busy_timeout = 0");
      for (const path of extensions) loadExtension(db, path);
      // Deno lacks the method, and never lets SQL load one.
      if (extensions.length > 0) db.enableLoadExtension?.(false);
      for (const [name, fn] of functions ?? []) addFunction(db, name, fn);
      return new NodeHandle(db);
    } catch (error) {
      db?.close();
      throw toEngineError(error);
    }
  },
};

function loadExtension(db: DatabaseSync, path: string): void {
  try {
    db.loadExtension(path);
  } catch (error) {
    throw extensionError(path, error);
  }
}

const WRITABLE_SCHEMA = /^PRAGMA\s+writable_schema\s*=\s*(\w+)/i;

class NodeHandle implements EngineDatabase {
  readonly #db: DatabaseSync & { enableDefensive?(on: boolean): void };
  #isSchemaWritable = false;

  constructor(db: DatabaseSync) {
    this.#db = db;
  }

  prepare(sql: string): EngineStatement {
    try {
      this.#followWritableSchema(sql);
      return new NodePrepared(this.#db, sql);
    } catch (error) {
      throw toEngineError(error);
    }
  }

  /**
   * Newer versions of node:sqlite start in SQLite's defensive mode, which ignores this
   * pragma in silence. A dump needs it to restore a virtual table.
   */
  #followWritableSchema(sql: string): void {
    const value = WRITABLE_SCHEMA.exec(sql)?.[1];
    if (value === undefined) return;
    const isOn = /^(?:on|1|true|yes)$/i.test(value);
    if (isOn !== this.#isSchemaWritable) this.#db.enableDefensive?.(!isOn);
    this.#isSchemaWritable = isOn;
  }

  async copyTo(target: NodeHandle, from: string, to: string): Promise<void> {
    const path = target.#db.location(to);
    if (!path) {
      throw new EngineError(21, "node:sqlite can back up only into a file");
    }
    try {
      // Deno's backup() would try a lock for ever, and block the event loop.
      assertCanCopy(this.#db, from, target.#db);
      await sqlite.backup(this.#db, path, { source: from, rate: 2 ** 31 - 1 });
    } catch (error) {
      throw toEngineError(error);
    }
  }

  close(): void {
    this.#db.close();
  }
}

/** Older typings of node:sqlite lack `setReturnArrays`. */
type Statement = StatementSync & { setReturnArrays(on: boolean): void };

type Changes = ReturnType<Statement["run"]>;

/** A cursor that gives every integer as a bigint, and throws untranslated errors. */
type RawCursor = Pick<SqlFunctionCursor, "read" | "close">;

function toEngineError(error: unknown): unknown {
  const { code, errcode, message, name } = error as Error & {
    code?: string;
    errcode?: number;
  };
  // Deno gives a refused permission SQLite's code too.
  if (code !== "ERR_SQLITE_ERROR" || name === "NotCapable") return error;
  if (message === "too many attached databases - max 0") {
    return new EngineError(
      1,
      "node:sqlite cannot run ATTACH or VACUUM unless Deno runs with --allow-all",
      error,
    );
  }
  return errcode === undefined
    ? errorFromMessage(error as Error)
    : new EngineError(errcode, message, error);
}

/** Turns an integer into a bigint, because node:sqlite binds every number as a REAL. */
function toBindable(value: SqliteValue): SqliteValue {
  if (typeof value === "number") {
    // V8 has a faster way for 32 bits.
    if ((value | 0) === value) return BigInt(value | 0);
    return Number.isSafeInteger(value) ? BigInt(value) : value;
  }
  return typeof value === "object" && value?.length === 0 ? EMPTY_BLOB : value;
}

/** node:sqlite binds an empty array as NULL unless it has memory behind it. */
const EMPTY_BLOB = new Uint8Array(new ArrayBuffer(1), 0, 0);

function narrowRow(row: SqliteValue[]): SqliteValue[] {
  for (let i = 0; i < row.length; i++) {
    const value = row[i];
    if (typeof value === "bigint") row[i] = toNumberIfSafe(value);
  }
  return row;
}

/** Whether node:sqlite has read an integer that no number can hold. */
function isTooLarge(error: unknown): boolean {
  return (error as { code?: string }).code === "ERR_OUT_OF_RANGE";
}

const MIN_INT64 = -(2 ** 63);

/** node:sqlite throws for every unsafe integer but -2^63, which it gives as a number. */
function hasMinInt64(rows: readonly SqliteValue[][]): boolean {
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    for (let j = 0; j < row.length; j++) {
      const value = row[j];
      if (typeof value === "number" && value === MIN_INT64) return true;
    }
  }
  return false;
}

/** Brings SQLite's idea of the schema up to date with another connection's DDL. */
const READ_SCHEMA = "SELECT 1 FROM sqlite_master LIMIT 0";

/** What this runtime's node:sqlite is like. Each is probed on first use. */
let needsNames: boolean | undefined;
let hidesErrors: boolean | undefined;

class NodePrepared implements EngineStatement {
  readonly #db: DatabaseSync;
  readonly #sql: string;
  #statement: Statement;
  /** False before Node 22.16, where rows are objects whose keys name the columns. */
  readonly #returnsArrays: boolean;
  /** Object rows miss the columns that a `*` has gained since it was compiled. */
  readonly #recompilesEachRun: boolean;
  /** What runs in place of `#sql` if object rows could lose a repeated name. */
  readonly #distinct: DistinctForm | undefined;
  /** Whether it is BEGIN or the like, which `get` runs faster than `all` or `run`. */
  readonly #isControl: boolean;
  #columnNames: string[] = [];
  /** Numbers are faster but throw past 2^53, so only a query, which can rerun, tries them. */
  #readsBigints: boolean;
  /** Whether a run has met a rowid past 2^53. Only then are bigints worth their time. */
  #hasLargeRowid = false;
  /** How `#statement` is set just now. */
  #isSetToBigints = false;
  /** The `?n` of the statement, on a Node that binds those only by name. */
  readonly #parameterNames: string[] | undefined;

  constructor(db: DatabaseSync, sql: string) {
    this.#db = db;
    this.#sql = sql;
    this.#statement = db.prepare(sql) as Statement;
    this.#returnsArrays = "setReturnArrays" in this.#statement;
    if (this.#returnsArrays) this.#statement.setReturnArrays(true);
    else this.#distinct = DistinctForm.of(sql);
    const [part] = split(sql, SQLITE_SYNTAX);
    if (part?.parameters.length && (needsNames ??= bindsOnlyByName(db))) {
      this.#parameterNames = part.parameters.map((it) =>
        sql.slice(it.start, it.end)
      );
    }
    this.#recompilesEachRun = !this.#returnsArrays && !!part?.hasStar;
    this.#isControl = /^(?:BEGIN|COMMIT|SAVEPOINT|RELEASE)$/.test(part?.verb);
    this.#readsBigints = !part?.isReadOnly;
    if (this.#distinct) this.#recompile();
  }

  run(values: readonly SqliteValue[]): number {
    return Number(this.#write(values).changes);
  }

  insert(values: readonly SqliteValue[]): number | bigint | undefined {
    const { changes, lastInsertRowid: rowid } = this.#write(values);
    if (!changes) return undefined;
    return typeof rowid === "bigint" ? toNumberIfSafe(rowid) : rowid;
  }

  all(values: readonly SqliteValue[]): SqliteValue[][] {
    let found: unknown[];
    try {
      if (this.#isControl) {
        this.#statement.get();
        return [];
      }
      if (this.#recompilesEachRun) this.#recompile();
      this.#setBigints(this.#readsBigints);
      found = values.length === 1 && !this.#parameterNames
        ? this.#statement.all(toBindable(values[0]))
        : this.#statement.all(...this.#bind(values));
    } catch (error) {
      if (!isTooLarge(error) || this.#readsBigints) throw this.#failure(error);
      return this.#rerunWithBigints(values);
    }
    const rows = this.#returnsArrays
      ? found as SqliteValue[][]
      : this.#toArrays(found, this.#bind(values));
    if (this.#readsBigints) rows.forEach(narrowRow);
    else if (hasMinInt64(rows)) return this.#rerunWithBigints(values);
    return rows;
  }

  columns(): string[] {
    return this.#returnsArrays
      ? this.#statement.columns().map((column) => column.name)
      : this.#columnNames;
  }

  open(values: readonly SqliteValue[]): EngineCursor {
    const bound = this.#bind(values);
    let rows: RawCursor | undefined;
    return {
      read: (count) => {
        try {
          hidesErrors ??= iterateHidesErrors(this.#db);
          rows ??= hidesErrors
            ? this.#sqlFunctionCursor(bound)
            : this.#iteratorCursor(bound);
          return rows.read(count).map(narrowRow);
        } catch (error) {
          throw this.#failure(error);
        }
      },
      close: () => rows?.close(),
    };
  }

  /** node:sqlite frees a statement when it is collected, and no sooner. */
  finalize(): void {}

  #failure(error: unknown): unknown {
    return takeFunctionError(this.#sql) ?? toEngineError(error);
  }

  #rerunWithBigints(values: readonly SqliteValue[]): SqliteValue[][] {
    this.#readsBigints = true;
    return this.all(values);
  }

  #recompile(): void {
    this.#db.exec(READ_SCHEMA);
    this.#statement = this.#db.prepare(
      this.#distinct?.sql ?? this.#sql,
    ) as Statement;
    this.#isSetToBigints = false;
  }

  #setBigints(on: boolean): void {
    if (this.#isSetToBigints === on) return;
    this.#statement.setReadBigInts(this.#isSetToBigints = on);
  }

  #write(values: readonly SqliteValue[]): Changes {
    try {
      this.#setBigints(this.#hasLargeRowid);
      const result = this.#run(values);
      const isExact = this.#hasLargeRowid ||
        Number.isSafeInteger(result.lastInsertRowid);
      if (isExact) return result;
    } catch (error) {
      if (!isTooLarge(error)) throw this.#failure(error);
    }
    // It has run. Then Deno has rounded the latest rowid, or Node has refused to.
    this.#hasLargeRowid = true;
    const outcome = this.#db.prepare(
      "SELECT changes() AS changes, last_insert_rowid() AS lastInsertRowid",
    );
    outcome.setReadBigInts(true);
    return outcome.get() as unknown as Changes;
  }

  #run(values: readonly SqliteValue[]): Changes {
    const statement = this.#statement;
    // To make a list and spread it would take a tenth of the time of a short update.
    switch (this.#parameterNames ? -1 : values.length) {
      case 1:
        return statement.run(toBindable(values[0]));
      case 2:
        return statement.run(toBindable(values[0]), toBindable(values[1]));
      case 3:
        return statement.run(
          toBindable(values[0]),
          toBindable(values[1]),
          toBindable(values[2]),
        );
      default:
        return statement.run(...this.#bind(values));
    }
  }

  /** The arguments that bind `values`. */
  #bind(values: readonly SqliteValue[]): SqliteValue[] {
    const bound = values.slice();
    for (let i = 0; i < bound.length; i++) bound[i] = toBindable(bound[i]);
    if (!this.#parameterNames) return bound;
    const entry = (name: string) => [name, bound[Number(name.slice(1)) - 1]];
    return [Object.fromEntries(this.#parameterNames.map(entry))];
  }

  /** Turns object rows into arrays, and notes the names of their columns. */
  #toArrays(rows: unknown[], bound: SqliteValue[]): SqliteValue[][] {
    if (rows.length === 0) return [];
    const keys = Object.keys(rows[0] as object);
    const plainRow = (): object | undefined => {
      const statement = this.#db.prepare(this.#sql);
      statement.setReadBigInts(true);
      return statement.get(...bound);
    };
    this.#columnNames = !this.#distinct ? keys : this.#distinct.names(keys) ??
      this.#distinct.learn(keys, plainRow());
    return rows.map((row) => Object.values(row as object));
  }

  #iteratorCursor(bound: SqliteValue[]): RawCursor {
    this.#setBigints(this.#readsBigints = true);
    const steps = this.#statement.iterate(...bound);
    let hasEnded = false;
    return {
      read: (count) => {
        const batch: unknown[] = [];
        while (!hasEnded && batch.length < count) {
          const step = steps.next();
          if (step.done) hasEnded = true;
          else batch.push(step.value);
        }
        return this.#returnsArrays
          ? batch as SqliteValue[][]
          : this.#toArrays(batch, bound);
      },
      close() {
        if (!hasEnded) steps.return?.();
        hasEnded = true;
      },
    };
  }

  #sqlFunctionCursor(bound: SqliteValue[]): RawCursor {
    const { end } = split(this.#sql, SQLITE_SYNTAX)[0];
    const query = this.#sql.slice(0, end);
    this.#db.exec(READ_SCHEMA);
    const names = this.#db.prepare(query).columns().map(({ name }) => name);
    this.columns = () => names;
    return new SqlFunctionCursor(this.#db, query, names.length, bound);
  }
}

/** Older versions of Node take `?1` for a name, and bind no list to it. */
function bindsOnlyByName(db: DatabaseSync): boolean {
  const statement = db.prepare("SELECT ?1");
  try {
    statement.all(null);
    return false;
  } catch {
    return true;
  }
}
