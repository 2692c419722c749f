// Reached only through a dynamic import, so that Mortise runs without JSR.
import { Database, type Statement } from "@db/sqlite";
import {
  arrayReader,
  objectReader,
  type RowReader,
} from "./db_sqlite_rows.deno.ts";
import {
  type Engine,
  type EngineCursor,
  EngineError,
  fromMessage,
  type Handle,
  type Prepared,
  type Stored,
} from "./engine.ts";
import { rewriteParameters } from "./parameters.ts";

/** The adapter for `jsr:@db/sqlite`. */
export const engine: Engine = {
  name: "@db/sqlite",
  open(filename, mode) {
    try {
      return new DbHandle(
        new Database(filename, {
          readonly: mode === "readonly",
          create: mode === "create",
          int64: true,
          parseJson: false,
        }),
      );
    } catch (error) {
      const { code, message } = error as Error & { code?: number };
      if (code === undefined) throw error;
      throw new EngineError(code, message.replace(/^\d+: /, ""), error);
    }
  },
};

class DbHandle implements Handle {
  readonly #db: Database;
  #lastRowid: Prepared | undefined;

  constructor(db: Database) {
    this.#db = db;
  }

  prepare(sql: string): Prepared {
    return new DbPrepared(this, sql);
  }

  compile(sql: string): Statement {
    this.assertOpen();
    try {
      return this.#db.prepare(sql);
    } catch (error) {
      throw fromMessage(error as Error);
    }
  }

  objectReader(keys: readonly string[]): RowReader | undefined {
    this.assertOpen();
    return objectReader(this.#db, keys);
  }

  /** @db/sqlite does not check, and would reach freed memory. */
  assertOpen(): void {
    if (!this.#db.open) throw new EngineError(21, "the database is closed");
  }

  get isOpen(): boolean {
    return this.#db.open;
  }

  /** The binding's own `lastInsertRowId` is cut to 32 bits. */
  lastRowid(): number | bigint {
    this.#lastRowid ??= this.prepare("SELECT last_insert_rowid()");
    return (this.#lastRowid.all([]) as number[][])[0][0];
  }

  close(): void {
    this.#db.close();
  }
}

/** Scaling by a power of two is exact, and twice this brings any number below 1. */
const SCALE = 2 ** -515;

/** @db/sqlite binds these as integers, and wraps them past 64 bits. */
function isHugeReal(value: Stored): boolean {
  return Number.isInteger(value) && !Number.isSafeInteger(value);
}

/** Whether the binding gets `value` wrong. It throws on -0. */
function needsCare(value: Stored): boolean {
  return typeof value === "number" &&
    (isHugeReal(value) || Object.is(value, -0));
}

class DbPrepared implements Prepared {
  readonly #handle: DbHandle;
  readonly #sql: string;
  #statement: Statement | undefined;
  /** The text of `#statement`, which differs while it carries a huge real. */
  #compiled = "";
  /** For the keys of `objects`, which the text fixes. `null` if they do not suit. */
  #objectReader: RowReader | null | undefined;
  /** What makes the rows of the run under way, if they are no arrays. */
  #reader: RowReader | undefined;

  constructor(handle: DbHandle, sql: string) {
    this.#handle = handle;
    this.#sql = sql;
    this.#compile(sql);
  }

  run(values: readonly Stored[]): number {
    const bound = this.#bind(values);
    try {
      return this.#statement!.run(bound);
    } catch (error) {
      throw this.#failure(error);
    }
  }

  insert(values: readonly Stored[]): number | bigint | undefined {
    return this.run(values) ? this.#handle.lastRowid() : undefined;
  }

  all(values: readonly Stored[]): Stored[][] {
    const bound = this.#bind(values);
    try {
      return this.#statement!.all(bound) as Stored[][];
    } catch (error) {
      throw this.#failure(error);
    }
  }

  objects(
    values: readonly Stored[],
    keys: readonly string[],
  ): Record<string, Stored>[] | undefined {
    if (this.#objectReader === undefined) {
      this.#objectReader = this.#handle.objectReader(keys) ?? null;
    }
    if (!this.#objectReader) return undefined;
    this.#reader = this.#objectReader;
    try {
      return this.all(values) as unknown as Record<string, Stored>[];
    } finally {
      this.#reader = undefined;
    }
  }

  columns(): string[] {
    this.#handle.assertOpen();
    return (this.#statement ?? this.#compile(this.#sql)).columnNames();
  }

  open(values: readonly Stored[]): EngineCursor {
    const bound = this.#bind(values);
    const statement = this.#statement!;
    const rows = statement.iter(bound);
    return {
      read: (count) => {
        this.#handle.assertOpen();
        const batch: Stored[][] = [];
        try {
          while (this.#statement === statement && batch.length < count) {
            const next = rows.next();
            if (next.done) break;
            batch.push(next.value);
          }
        } catch (error) {
          throw this.#failure(error);
        }
        return batch;
      },
      // An iterator that is left early keeps its lock until it is finalized.
      close: () => {
        if (this.#statement === statement) this.finalize();
      },
    };
  }

  finalize(): void {
    const statement = this.#statement;
    this.#statement = undefined;
    // Closing freed it, and its address may be another statement's by now.
    if (this.#handle.isOpen) statement?.finalize();
  }

  #compile(sql: string): Statement {
    this.finalize();
    const statement = this.#handle.compile(sql);
    const arrays = arrayReader(statement, sql);
    statement.getRowObject = () => this.#reader ?? arrays();
    this.#compiled = sql;
    return this.#statement = statement;
  }

  /** Readies `#statement` for `values`, and gives what to pass to it. */
  #bind(values: readonly Stored[]): Stored[] {
    this.#handle.assertOpen();
    let sql = this.#sql;
    let bound = values as Stored[];
    if (values.some(needsCare)) {
      bound = values.map((value) =>
        isHugeReal(value)
          ? (value as number) * SCALE * SCALE
          : value === 0
          ? 0
          : value
      );
      if (values.some(isHugeReal)) {
        const scale = `?${bound.push(SCALE)}`;
        sql = rewriteParameters(
          sql,
          (parameter, index) =>
            isHugeReal(values[index])
              ? `(${parameter} / ${scale} / ${scale})`
              : parameter,
        );
      }
    }
    if (!this.#statement || this.#compiled !== sql) this.#compile(sql);
    return bound;
  }

  /**
   * A failed step throws without a code and leaves the statement running, which
   * can fail the next COMMIT. Finalizing ends it, and throws the code.
   */
  #failure(error: unknown): EngineError {
    try {
      this.finalize();
    } catch (coded) {
      const { code } = coded as { code: number };
      return new EngineError(code, (error as Error).message, error);
    }
    return fromMessage(error as Error);
  }
}
