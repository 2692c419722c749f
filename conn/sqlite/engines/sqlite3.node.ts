// Reached only through a dynamic import: the package is an optional dependency.
import { createRequire } from "node:module";
import type { Engine, Handle, Prepared } from "./engine.ts";
import { type Binding, Session } from "./sqlite3/session.ts";
import { Sqlite3Prepared } from "./sqlite3/prepared.ts";

const binding: Binding = createRequire(import.meta.url)("sqlite3");

/** The adapter for the `sqlite3` package. */
export const engine: Engine = {
  name: "sqlite3",
  async open(filename, mode, { doubleQuotedStrings = false } = {}) {
    const session = await Session.open(binding, filename, mode);
    return new Sqlite3Handle(session, doubleQuotedStrings);
  },
};

class Sqlite3Handle implements Handle {
  readonly #session: Session;
  readonly #doubleQuotedStrings: boolean;

  constructor(session: Session, doubleQuotedStrings: boolean) {
    this.#session = session;
    this.#doubleQuotedStrings = doubleQuotedStrings;
  }

  prepare(sql: string): Promise<Prepared> {
    return Sqlite3Prepared.create(
      this.#session,
      sql,
      this.#doubleQuotedStrings,
    );
  }

  interrupt(): void {
    this.#session.interrupt();
  }

  close(): Promise<void> {
    return this.#session.close();
  }
}
