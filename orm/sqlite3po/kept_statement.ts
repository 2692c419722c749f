import type { Database, Row, RunResult, Statement } from "./types.ts";

/** What a write has done. */
export type Outcome = Pick<RunResult, "changes" | "lastID">;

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
        if (error) this.#fail(error, reject);
        else resolve(rows);
      });
    });
  }

  run(params: unknown[]): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.#early?.push(reject);
      this.#statement.run(...params as [], (error) => {
        // The next run changes both.
        const { changes, lastID } = this.#statement as RunResult;
        if (error) this.#fail(error, reject);
        else resolve({ changes, lastID });
      });
    });
  }

  /** Frees it once the runs made so far have ended. */
  finalize(): void {
    this.#statement.finalize();
  }

  /**
   * sqlite3 leaves a statement running when it has met a lock, and until it is
   * reset no other write of the connection commits.
   */
  #fail(error: Error, reject: (error: Error) => void): void {
    this.#statement.reset(() => reject(error));
  }
}
