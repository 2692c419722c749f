import {
  cancelled,
  checkKeys,
  type DatabaseConfig,
  type DataSource,
  describe,
  readConfig,
} from "../../conn/internal.ts";
import type { Database, Target } from "./database.ts";
import { planCopy } from "./plan.ts";
import { PostgresDatabase } from "./postgres/database.ts";
import { PostgresTarget } from "./postgres/target.ts";
import { during, Report } from "./report.ts";
import { SqliteDatabase } from "./sqlite/database.ts";
import { SqliteTarget } from "./sqlite/target.ts";
import { TableCopy } from "./table_copy.ts";
import type { CopyOptions, CopyProgress, CopyResult } from "./types.ts";

/**
 * Copies one snapshot of a database, from SQLite to PostgreSQL or the other way.
 * Each is given as a URL or as its settings. The target gets all of it or nothing.
 *
 * A table that the target has must be empty, and a missing one is created. Before
 * the commit every value is read back. If one would change or does not fit, the
 * call rejects with a `DatabaseError` that names its table, key and column.
 */
export async function copyDatabase(
  from: string | DatabaseConfig,
  to: string | DatabaseConfig,
  options: CopyOptions = {},
): Promise<CopyResult> {
  checkOptions(options);
  const { signal } = options;
  const [origin, destination] = [from, to].map((it) => readConfig(it).source);
  checkDirection(origin, destination);
  const report = new Report();
  const opened: Database[] = [];
  const keep = async <T extends Database>(opening: Promise<T>): Promise<T> => {
    opened.push(await opening);
    signal?.throwIfAborted();
    return opening;
  };
  let target: Target;
  let result: CopyResult;
  try {
    try {
      let source: Database;
      // The source opens first, so that no file is made for a copy that cannot start.
      if (origin.dialect.name === "sqlite") {
        const db = source = await keep(SqliteDatabase.openSource(origin));
        const postgres = PostgresDatabase.open(destination, "write", signal);
        target = new PostgresTarget(await keep(postgres), db, report);
      } else {
        source = await keep(PostgresDatabase.open(origin, "read", signal));
        const sqlite = await keep(SqliteDatabase.openTarget(destination));
        target = new SqliteTarget(sqlite, report);
      }
      result = await copyTables(source, target, report, options);
      signal?.throwIfAborted();
    } catch (error) {
      throw signal?.aborted ? cancelled(signal) : error;
    }
    if (!options.dryRun) await during("commit the copy", () => target.commit());
    return result;
  } finally {
    for (const db of opened) await db.close();
  }
}

/** Creates, loads and verifies the tables, and leaves the commit to the caller. */
async function copyTables(
  source: Database,
  target: Target,
  report: Report,
  { signal, onProgress }: CopyOptions,
): Promise<CopyResult> {
  const progress = (it: CopyProgress): void => {
    signal?.throwIfAborted();
    onProgress?.(it);
  };
  const pairs = await planCopy(source, target, report);
  const copies = pairs
    .map((pair) => new TableCopy(pair, source, target, report, progress));
  for (const copy of copies) await copy.load();
  // Rows with a bad value were not written, so keys that refer to them would fail.
  if (!report.hasProblems) {
    await during("finish the copy", () => target.finish(pairs));
  }
  // Only now, since a trigger may change a table that was loaded earlier.
  for (const copy of copies) await copy.verify();
  report.assertNoProblems();
  return {
    tables: pairs.map(({ from, isCreated }, i) => (
      { name: from.name, rows: copies[i].rows, created: isCreated }
    )),
    leftBehind: report.leftBehind,
    notes: report.notes,
  };
}

function checkOptions(options: unknown): void {
  checkKeys(options, ["dryRun", "onProgress", "signal"], "the copy's options");
  const { dryRun = false, onProgress = () => {}, signal } = options;
  const refuse = (name: string, wanted: string): never => {
    throw new TypeError(
      `Cannot use ${
        describe(options[name])
      } as the option "${name}": pass ${wanted}`,
    );
  };
  if (typeof dryRun !== "boolean") refuse("dryRun", "true or false");
  if (typeof onProgress !== "function") refuse("onProgress", "a function");
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    refuse("signal", "an AbortSignal");
  }
}

function checkDirection(from: DataSource, to: DataSource): void {
  if (from.dialect !== to.dialect) return;
  const [name, tool] = from.dialect.name === "sqlite"
    ? ["SQLite", "VACUUM INTO"]
    : ["PostgreSQL", "pg_dump"];
  throw new TypeError(
    `Cannot copy from ${name} to ${name}: one database must be SQLite and the other PostgreSQL. Within ${name}, use ${tool}`,
  );
}
