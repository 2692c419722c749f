// The sqlite3 package's callbacks as promises. Each call of it is one trip to
// the thread pool, which costs more than most statements do.
import { EngineError, type OpenMode, type Stored } from "../engine.ts";

/** A row as sqlite3 gives it. */
export type NativeRow = Record<string, Stored>;

type Callback<T = void> = (error: Error | null, result: T) => void;

interface NativeDatabase {
  configure(option: "busyTimeout", value: number): void;
  interrupt(): void;
  close(done: Callback): void;
}

/** A statement of the package, with what its latest `run` left on it. */
export interface NativeStatement {
  readonly lastID: number;
  readonly changes: number;
  run(values: readonly Stored[], done: Callback): void;
  all(values: readonly Stored[], done: Callback<NativeRow[]>): void;
  get(values: readonly Stored[], done: Callback<NativeRow | undefined>): void;
  reset(done: () => void): void;
  finalize(done: () => void): void;
}

/** The part of the package that is used. */
export interface Binding {
  Database: new (path: string, flags: number, done: Callback) => NativeDatabase;
  Statement: new (
    db: NativeDatabase,
    sql: string,
    done: Callback,
  ) => NativeStatement;
}

const FLAGS: Record<OpenMode, number> = {
  readonly: 1,
  readwrite: 2,
  create: 6,
};

/** Statements run on the thread pool while others are finalized on this thread. */
const FULL_MUTEX = 0x10000;

function translate(error: Error & { errno?: number }): Error {
  if (error.errno === undefined) return error;
  const message = error.message.replace(/^\w+: /, "");
  return new EngineError(error.errno, message, error);
}

/** Gives the object that `create` makes, once its callback has reported success. */
function ready<T>(create: (done: Callback) => T): Promise<T> {
  return new Promise((resolve, reject) => {
    const made = create((error) =>
      error ? reject(translate(error)) : resolve(made)
    );
  });
}

/** An open database, and the statements that would keep it from closing. */
export class Session {
  readonly #binding: Binding;
  readonly #db: NativeDatabase;
  readonly #statements = new Set<NativeStatement>();
  /** The statements that `step` has started. */
  readonly #cursors = new Set<NativeStatement>();
  #closing: Promise<void> | undefined;

  private constructor(binding: Binding, db: NativeDatabase) {
    this.#binding = binding;
    this.#db = db;
  }

  static async open(
    binding: Binding,
    path: string,
    mode: OpenMode,
  ): Promise<Session> {
    const flags = FLAGS[mode] | FULL_MUTEX;
    const db = await ready((done) => new binding.Database(path, flags, done));
    db.configure("busyTimeout", 0);
    return new Session(binding, db);
  }

  async compile(sql: string): Promise<NativeStatement> {
    if (this.#closing) throw new EngineError(21, "the database is closed");
    const statement = await ready((done) =>
      new this.#binding.Statement(this.#db, sql, done)
    );
    this.#statements.add(statement);
    return statement;
  }

  /** Takes one step, so it suits only a statement that returns no rows. */
  run(statement: NativeStatement, values: readonly Stored[]): Promise<void> {
    return this.#call(statement, (done) => statement.run(values, done));
  }

  all(
    statement: NativeStatement,
    values: readonly Stored[],
  ): Promise<NativeRow[]> {
    return this.#call(statement, (done) => statement.all(values, done));
  }

  /**
   * Gives up to `count` more rows, and starts over if there are `values`. The
   * package's `each` would be faster, but reads ahead without limit.
   */
  step(
    statement: NativeStatement,
    values: readonly Stored[],
    count: number,
  ): Promise<NativeRow[]> {
    this.#cursors.add(statement);
    return this.#call(statement, (done) => {
      const rows: NativeRow[] = [];
      const next: Callback<NativeRow | undefined> = (error, row) => {
        if (!row || rows.push(row) >= count) done(error, rows);
        else statement.get([], next);
      };
      statement.get(values, next);
    });
  }

  /** The first row of a query that is run once. */
  async first(
    sql: string,
    values: readonly Stored[],
  ): Promise<NativeRow | undefined> {
    const statement = await this.compile(sql);
    try {
      return (await this.step(statement, values, 1))[0];
    } finally {
      await this.finalize(statement);
    }
  }

  /** Does nothing the second time, which the package would report as an error. */
  async finalize(statement: NativeStatement | undefined): Promise<void> {
    if (!statement || !this.#statements.delete(statement)) return;
    await new Promise<void>((done) => statement.finalize(done));
    this.#cursors.delete(statement);
  }

  /** With a cursor open, SQLite would fail every statement until it closes. */
  interrupt(): void {
    if (this.#cursors.size === 0 && !this.#closing) this.#db.interrupt();
  }

  close(): Promise<void> {
    return this.#closing ??= Promise
      .all([...this.#statements].map((it) => this.finalize(it)))
      .then(() => ready((done) => this.#db.close(done)));
  }

  #call<T>(
    statement: NativeStatement,
    start: (done: Callback<T>) => void,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      if (!this.#statements.has(statement)) {
        throw new EngineError(21, "the statement is closed");
      }
      start((error, result) => {
        if (!error) return resolve(result);
        const fail = (): void => reject(translate(error));
        // One that met a lock is still running, and would fail the next COMMIT.
        if (this.#statements.has(statement)) statement.reset(fail);
        else fail();
      });
    });
  }
}
