import type {
  EngineCursor,
  Prepared,
  Stored,
} from "../../../conn/sqlite/engines/engine.ts";
import type { Row } from "../types.ts";
import type { Query } from "./query.ts";
import type { Session } from "./session.ts";
import { nulls, toRow } from "./values.ts";

const BUSY_TIMEOUT =
  /^PRAGMA\s+(?:\w+\s*\.\s*)?["'`]?busy_timeout\b["'`]?(?:\s*[=(]\s*["']?([-+]?\d+))?/i;

/** A run that has started and has not given its last row. */
interface Position {
  next(): Promise<Row | undefined>;
  close(): Promise<void>;
}

/** A prepared statement as SQLite has it: bound values, and a place in its rows. */
export class Runner {
  readonly #session: Session;
  readonly #query: Query;
  /** Missing when the text is one that the engine must not see. */
  readonly #prepared: Prepared | undefined;
  /** Values that were refused stay refused, or a later run would store NULLs. */
  #values: Stored[] | Error;
  #position: Position | "start" | "end" = "start";

  static async prepare(session: Session, query: Query): Promise<Runner> {
    const forEngine = query.text !== "" && !BUSY_TIMEOUT.test(query.text);
    const prepared = forEngine ? await session.prepare(query.text) : undefined;
    return new Runner(session, query, prepared);
  }

  constructor(session: Session, query: Query, prepared: Prepared | undefined) {
    this.#session = session;
    this.#query = query;
    this.#prepared = prepared;
    this.#values = nulls(query);
  }

  /** Takes new values and goes back to the start. Without any, nothing changes. */
  async bind(values: Stored[] | Error | undefined): Promise<void> {
    if (values === undefined) return;
    await this.reset();
    this.#values = values;
    if (values instanceof Error) throw values;
  }

  async reset(): Promise<void> {
    const position = this.#position;
    this.#position = "start";
    if (typeof position === "object") await position.close();
  }

  /** The next row. After the last one there is none until a reset. */
  async next(): Promise<Row | undefined> {
    if (this.#position === "end") return undefined;
    try {
      if (this.#position === "start") this.#position = await this.#start();
      const row = await this.#position.next();
      if (row) return row;
    } catch (error) {
      await this.reset();
      throw error;
    }
    await this.reset();
    this.#position = "end";
  }

  /** Runs from the start, and keeps no row and no lock. */
  async run(): Promise<void> {
    if (!this.#query.reads) return void await this.all();
    await this.reset();
    await this.next();
    await this.reset();
  }

  /** Runs from the start to the end. */
  async all(isRerun = false): Promise<Row[]> {
    await this.reset();
    const values = this.#boundValues();
    const prepared = this.#prepared;
    const end = this.#session.begin(this.#query, values);
    try {
      const rows = prepared &&
        await this.#session.patiently(() => prepared.all(values));
      this.#position = "end";
      if (!rows) return this.#answerHere();
      const names = rows.length > 0 ? this.#names() : [];
      // After DDL, node:sqlite gives one run the old width of a `*`.
      if (names.length > rows[0]?.length && this.#query.reads && !isRerun) {
        return await this.all(true);
      }
      return rows.map((row) => toRow(names, row));
    } finally {
      end();
    }
  }

  async finalize(): Promise<void> {
    await this.reset();
    await this.#prepared?.finalize();
  }

  #boundValues(): Stored[] {
    if (this.#values instanceof Error) throw this.#values;
    return this.#values;
  }

  #names(): string[] {
    return this.#prepared!.columns().map((it) => this.#query.columnName(it));
  }

  /** Left to SQLite, a busy timeout would block the event loop. */
  #answerHere(): Row[] {
    const pragma = BUSY_TIMEOUT.exec(this.#query.text);
    if (!pragma) return [];
    if (pragma[1]) this.#session.busyTimeout = Math.max(0, Number(pragma[1]));
    return [{ timeout: this.#session.busyTimeout }];
  }

  async #start(): Promise<Position> {
    if (this.#query.reads) return await this.#openCursor();
    // A write runs to its end first, so that a failed commit is noticed.
    const rows = (await this.all()).values();
    return {
      next: () => Promise.resolve(rows.next().value),
      close: () => Promise.resolve(),
    };
  }

  async #openCursor(): Promise<Position> {
    const values = this.#boundValues();
    const end = this.#session.begin(this.#query, values);
    let cursor!: EngineCursor;
    // Only the first step takes a lock.
    let ahead: Stored[][] | undefined = await this.#session.patiently(
      async () => {
        cursor = this.#prepared!.open(values);
        try {
          return await cursor.read(1);
        } catch (error) {
          await cursor.close();
          throw error;
        }
      },
    );
    const names = ahead.length > 0 ? this.#names() : [];
    return {
      async next() {
        const [row] = ahead ?? await cursor.read(1);
        ahead = undefined;
        return row && toRow(names, row);
      },
      async close() {
        await cursor.close();
        end();
      },
    };
  }
}
