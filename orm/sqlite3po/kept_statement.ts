import type { Database, Row, RunResult, Statement } from "./types.ts";

/** A statement for many runs, which keep their order. Every promise settles. */
export class KeptStatement {
  /** Why it could not be prepared. It will never work then. */
  failure: Error | undefined;
  /** How many calls of `all` have not ended. */
  backlog = 0;
  readonly #statement: Statement;
  /** The runs that wait for the prepare. sqlite3 drops them if that fails. */
  #early: ((error: Error) => void)[] | undefined = [];

  constructor(db: Database, sql: string) {
    this.#statement = db.prepare(sql, (error) => {
      if (error && this.#early) {
        this.failure = error;
        for (const reject of this.#early) reject(error);
      }
      this.#early = undefined;
    });
  }

  all(params: unknown[]): Promise<Row[]> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.#early?.push(reject);
      this.backlog++;
      this.#statement.all(...params as [], (error, rows) => {
        this.backlog--;
        if (error) reject(error);
        else resolve(rows);
      });
    });
  }

  /** Runs a write, and gives the number of rows that it changed. */
  run(params: unknown[]): Promise<number> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.#early?.push(reject);
      this.#statement.run(...params as [], function (this: RunResult, error) {
        if (error) reject(error);
        else resolve(this.changes);
      });
    });
  }

  /** Frees it once the runs made so far have ended. */
  finalize(): void {
    this.#statement.finalize();
  }
}
