import { changesRows, type Part, split } from "../../../split.ts";
import { SQLITE_SYNTAX } from "../../syntax.ts";
import {
  type EngineCursor,
  EngineError,
  type Prepared,
  type Stored,
} from "../engine.ts";
import {
  columnsOf,
  DIGITS,
  exactQuery,
  exactReturning,
  isSuspect,
  restore,
} from "./exact.ts";
import {
  isWide,
  originalName,
  type Rewritten,
  survivesCast,
  withCasts,
  withStrictNames,
} from "./rewrite.ts";
import type { NativeRow, NativeStatement, Session } from "./session.ts";

/** The exact form of a query, and the names that its columns stand for. */
interface Exact {
  readonly statement: NativeStatement;
  readonly names: string[];
}

/** A statement on sqlite3. A usual run takes one trip to the thread pool. */
export class Sqlite3Prepared implements Prepared {
  readonly #session: Session;
  readonly #part: Part | undefined;
  readonly #text: Rewritten;
  /** The parameters that `#statement` casts to INTEGER. */
  #casts: ReadonlySet<number> = new Set();
  #statement: NativeStatement | undefined;
  /** Kept once a query has needed it. */
  #exact: Exact | undefined;
  /** Whether a query has a column `__proto__`, which sqlite3 leaves out. */
  #hidesColumn: boolean | undefined;
  /** Whether the `*` of a RETURNING clause has more columns than it had. */
  #isStale = false;
  #names: string[] = [];

  private constructor(session: Session, sql: string, strings: boolean) {
    const [part] = split(sql, SQLITE_SYNTAX);
    // DDL is left as it is written, since SQLite stores its text.
    const isPlain = part && (part.reads || changesRows(part.verb));
    if (isPlain) sql = sql.slice(part.start, part.end);
    this.#session = session;
    this.#part = isPlain ? part : undefined;
    this.#text = isPlain && !strings
      ? withStrictNames(sql)
      : { sql, originals: new Map() };
    if (!part?.reads || !(part.star || sql.includes("__proto__"))) {
      this.#hidesColumn = false;
    }
  }

  static async create(
    session: Session,
    sql: string,
    doubleQuotedStrings: boolean,
  ): Promise<Prepared> {
    const prepared = new Sqlite3Prepared(session, sql, doubleQuotedStrings);
    await prepared.#compile(new Set());
    return prepared;
  }

  async run(values: readonly Stored[]): Promise<number> {
    if (!this.#suits(values)) await this.#compile(this.#castsFor(values));
    await this.#session.run(this.#statement!, bindable(values));
    return this.#statement!.changes;
  }

  async insert(
    values: readonly Stored[],
  ): Promise<number | bigint | undefined> {
    if (await this.run(values) === 0) return undefined;
    const { lastID } = this.#statement!;
    if (Number.isSafeInteger(lastID)) return lastID;
    const query = "SELECT CAST(last_insert_rowid() AS TEXT) AS id";
    return BigInt((await this.#session.first(query, []))!.id as string);
  }

  async all(values: readonly Stored[]): Promise<Stored[][]> {
    if (!this.#suits(values)) await this.#compile(this.#castsFor(values));
    const bound = bindable(values);
    if (!this.#exact) {
      const found = await this.#rows(bound);
      if (found.length === 0) return [];
      this.#hidesColumn ??= (await this.#columns(bound)).includes("__proto__");
      const names = Object.keys(found[0]);
      const rows = found.map(toArray);
      const runsAgain = this.#part?.reads &&
        (this.#hidesColumn || rows.some((row) => row.some(isSuspect)));
      if (!runsAgain) return this.#finish(rows, names, names.at(-1) === DIGITS);
      this.#exact = await this.#compileExact(names, bound);
    }
    const { statement, names } = this.#exact;
    try {
      const found = await this.#session.all(statement, bound);
      return this.#finish(found.map(toArray), names, true);
    } finally {
      // Another connection may change what `*` stands for.
      if (this.#part!.star) await this.#dropExact();
    }
  }

  columns(): string[] {
    return this.#names.map((name) => originalName(name, this.#text));
  }

  /** Always exact, since the rows that were handed out cannot be taken back. */
  open(values: readonly Stored[]): EngineCursor {
    let bound = bindable(values);
    let hasStarted = false;
    const start = async (): Promise<void> => {
      hasStarted = true;
      if (!this.#suits(values)) await this.#compile(this.#castsFor(values));
      await this.#dropExact();
      const first = await this.#session.first(this.#sql, bound);
      this.#exact = first &&
        await this.#compileExact(Object.keys(first), bound);
    };
    return {
      read: async (count) => {
        if (!hasStarted) await start();
        if (!this.#exact) return [];
        const { statement, names } = this.#exact;
        const found = await this.#session.step(statement, bound, count);
        bound = [];
        return this.#finish(found.map(toArray), names, true);
      },
      close: () => this.#dropExact(),
    };
  }

  async finalize(): Promise<void> {
    await Promise.all([
      this.#session.finalize(this.#statement),
      this.#dropExact(),
    ]);
  }

  get #sql(): string {
    return withCasts(this.#text.sql, this.#casts);
  }

  /** Whether `#statement` binds each of `values` as its storage class. */
  #suits(values: readonly Stored[]): boolean {
    return !this.#isStale &&
      values.every((value, i) =>
        this.#casts.has(i) ? survivesCast(value) : !isWide(value)
      );
  }

  /** A cast is kept while it does no harm, so that varied values settle on one text. */
  #castsFor(values: readonly Stored[]): Set<number> {
    const needs = (value: Stored, i: number): boolean =>
      this.#casts.has(i) ? survivesCast(value) : isWide(value);
    return new Set(values.flatMap((value, i) => needs(value, i) ? [i] : []));
  }

  #rows(bound: readonly Stored[]): Promise<NativeRow[]> {
    const rows = this.#session.all(this.#statement!, bound);
    if (!this.#part?.returning || !this.#part.star) return rows;
    // The digits name the columns of `*`, which another connection may change.
    return rows.then((found) => {
      const width = Object.keys(found[0] ?? {}).length - 1;
      const known = this.#names.length;
      this.#isStale = width >= 0 && known > 0 && width !== known;
      return found;
    }, async (error) => {
      if (!/^no such column/.test(error.message)) throw error;
      await this.#compile(this.#casts);
      return this.#session.all(this.#statement!, bound);
    });
  }

  async #compile(casts: ReadonlySet<number>): Promise<void> {
    const sql = withCasts(this.#text.sql, casts);
    const statement = this.#part?.returning
      ? await compileReturning(this.#session, sql)
      : await this.#session.compile(sql);
    await this.finalize();
    this.#statement = statement;
    this.#casts = casts;
    this.#isStale = false;
  }

  #columns(bound: readonly Stored[]): Promise<string[]> {
    return columnsOf(this.#session, `(${this.#sql})`, bound);
  }

  /** `seen` are the keys of a row, which a subquery may spell otherwise. */
  async #compileExact(
    seen: string[],
    bound: readonly Stored[],
  ): Promise<Exact> {
    const inner = await this.#columns(bound);
    const statement = await this.#session.compile(exactQuery(this.#sql, inner));
    const names = inner.length === seen.length
      ? seen
      : inner.map((it) => seen.includes(it) ? it : it.replace(/:\d+$/, ""));
    return { statement, names };
  }

  #dropExact(): Promise<void> {
    const statement = this.#exact?.statement;
    this.#exact = undefined;
    return this.#session.finalize(statement);
  }

  #finish(rows: Stored[][], names: string[], hasDigits: boolean): Stored[][] {
    this.#names = names.at(-1) === DIGITS ? names.slice(0, -1) : names;
    for (const row of rows) {
      const digits = hasDigits ? row.pop() as string : "";
      if (row.some(isSuspect)) restore(row, digits, this.columns());
    }
    return rows;
  }
}

async function compileReturning(
  session: Session,
  sql: string,
): Promise<NativeStatement> {
  try {
    return await session.compile(await exactReturning(session, sql));
  } catch (error) {
    if (error instanceof EngineError && error.code !== "SQLITE_ERROR") {
      throw error;
    }
    // As it was written, a faulty statement gives an error that its author can read.
    return await session.compile(sql);
  }
}

/** A bigint goes as its digits, which its parameter's cast turns back. */
function bindable(values: readonly Stored[]): Stored[] {
  return values.map((value) => typeof value === "bigint" ? `${value}` : value);
}

function toArray(found: NativeRow): Stored[] {
  const row = Object.values(found);
  for (let i = 0; i < row.length; i++) {
    const value = row[i];
    if (typeof value === "object" && value !== null) {
      row[i] = new Uint8Array(value.buffer, value.byteOffset, value.length);
    }
  }
  return row;
}
