import type { Database, Row, Statement } from "./types.ts";

/** What the bound classes of a database have open, which `close` must see to. */
export class Holdings {
  readonly #db: Database;
  readonly #statements = new Map<string, Statement>();
  #running = 0;
  #whenIdle: (() => void)[] = [];
  #isClosing = false;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Runs a kept statement, whose runs, unlike a database's, keep their order. */
  async all(sql: string, params: unknown[]): Promise<Row[]> {
    if (this.#isClosing) return await this.#db.allAsync(sql, params);
    const statement = this.#statements.get(sql) ??
      this.#db.prepare(sql, () => {});
    this.#statements.set(sql, statement);
    try {
      return await statement.allAsync(params);
    } catch (error) {
      // If it was the prepare that failed, the statement will never work.
      if (this.#statements.get(sql) === statement) {
        this.#statements.delete(sql);
        statement.finalize();
      }
      throw error;
    }
  }

  /** Makes `close` wait for `call`, which may take several statements. */
  async keepOpen<T>(call: Promise<T>): Promise<T> {
    this.#running++;
    try {
      return await call;
    } finally {
      if (--this.#running === 0) {
        for (const next of this.#whenIdle.splice(0)) next();
      }
    }
  }

  /** Calls `close` once nothing is running and the statements are finalized. */
  release(close: () => void): void {
    if (this.#running > 0) {
      this.#whenIdle.push(() => this.release(close));
      return;
    }
    for (const statement of this.#statements.values()) statement.finalize();
    this.#statements.clear();
    this.#isClosing = true;
    close();
    // The close may fail. Either way, a new statement can no longer spoil it.
    this.#db.wait(() => void (this.#isClosing = false));
  }
}
