import { attempt, type Awaitable, ensure, then } from "../base/awaitable.ts";
import { BoundedCache } from "../base/bounded_cache.ts";
import type { Result } from "../seam/driver.ts";
import { changesRows, type ScannedStatement } from "../sql/split.ts";
import { LONGEST_CACHED, type ResultFormat } from "../sql/statement.ts";
import type {
  EngineDatabase,
  EngineStatement,
  SqliteValue,
} from "./engines/engine.ts";
import { withIntegerKey } from "./serial_key.ts";

/** Statements worth keeping. A pragma is not: it acts when it is compiled. */
const REUSABLE =
  /^(?:SELECT|VALUES|INSERT|REPLACE|UPDATE|DELETE|BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)$/;

const CREATE_TABLE = /^CREATE (?:TEMP(?:ORARY)? )?TABLE\b/;

const NO_COLUMNS: readonly string[] = [];

interface Entry {
  readonly prepared: EngineStatement;
  readonly part: ScannedStatement;
  readonly isWrite: boolean;
  /** The column names, once known, unless a `*` can change them. */
  columns?: string[];
}

/** Runs single statements on an engine, and keeps the latest ones compiled. */
export class PreparedStatements {
  /** How many statements it was given that may change the schema or a setting. */
  commandCount = 0;
  readonly #handle: EngineDatabase;
  readonly #cache = new BoundedCache<string, Entry>(500, finalize);

  constructor(handle: EngineDatabase) {
    this.#handle = handle;
  }

  /** Runs `part`, whose SQL is `text`. Failures are the engine's own. */
  run(
    text: string,
    part: ScannedStatement,
    values: readonly SqliteValue[],
    format: ResultFormat,
  ): Awaitable<Result> {
    const cached = this.#cache.get(text);
    return cached
      ? execute(cached, values, format)
      : this.#compileAndRun(text, part, values, format);
  }

  clear(): void {
    this.#cache.clear();
  }

  #compileAndRun(
    text: string,
    part: ScannedStatement,
    values: readonly SqliteValue[],
    format: ResultFormat,
  ): Awaitable<Result> {
    const isReusable = REUSABLE.test(part.verb);
    if (!isReusable) this.commandCount++;
    // After DDL, a kept statement could give one more run with its old columns.
    if (part.verb === "ALTER" || part.verb === "DROP") this.clear();
    const sql = CREATE_TABLE.test(part.firstWords)
      ? withIntegerKey(text)
      : text;
    return then(this.#handle.prepare(sql), (prepared) => {
      const entry = { prepared, part, isWrite: changesRows(part.verb) };
      return text.length <= LONGEST_CACHED && isReusable
        ? execute(this.#cache.add(text, entry), values, format)
        : ensure(() => execute(entry, values, format), () => finalize(entry));
    });
  }
}

function finalize({ prepared }: Entry): void {
  attempt(() => prepared.finalize(), () => {});
}

function execute(
  entry: Entry,
  values: readonly SqliteValue[],
  format: ResultFormat,
): Awaitable<Result> {
  const { prepared, part, isWrite } = entry;
  if (format === "rowid") return then(prepared.insert(values), rowidResult);
  if (isWrite && !part.hasReturning) {
    const count = prepared.run(values);
    return typeof count === "number"
      ? countResult(count)
      : count.then(countResult);
  }
  if (format === "names") return withNames(entry, values);
  const objects = format !== "rows" && prepared.objects?.(values, format);
  if (objects) return { rows: [], objects, columns: NO_COLUMNS, count: 0 };
  return then(prepared.all(values), isWrite ? returnedResult : rowsResult);
}

function withNames(
  entry: Entry,
  values: readonly SqliteValue[],
  isRerun = false,
): Awaitable<Result> {
  const found = entry.prepared.all(values);
  return found instanceof Promise
    ? found.then((rows) => namedResult(entry, rows, values, isRerun))
    : namedResult(entry, found, values, isRerun);
}

function namedResult(
  entry: Entry,
  rows: SqliteValue[][],
  values: readonly SqliteValue[],
  isRerun: boolean,
): Awaitable<Result> {
  const { prepared, part, isWrite } = entry;
  if (rows.length === 0) return rowsResult(rows);
  const count = isWrite ? rows.length : 0;
  if (!part.hasStar) {
    return { rows, columns: entry.columns ??= prepared.columns(), count };
  }
  // If another connection has added a column, these rows may still lack it.
  const columns = prepared.columns();
  const width = rows[0].length;
  return columns.length > width && part.isReadOnly && !isRerun
    ? withNames(entry, values, true)
    : { rows, columns: columns.slice(0, width), count };
}

function rowsResult(rows: SqliteValue[][]): Result {
  return { rows, columns: NO_COLUMNS, count: 0 };
}

function returnedResult(rows: SqliteValue[][]): Result {
  return { rows, columns: NO_COLUMNS, count: rows.length };
}

function rowidResult(rowid: number | bigint | undefined): Result {
  return returnedResult(rowid === undefined ? [] : [[rowid]]);
}

function countResult(count: number): Result {
  return { rows: [], columns: NO_COLUMNS, count };
}
