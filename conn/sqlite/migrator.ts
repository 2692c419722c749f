import { rmSync } from "node:fs";
import { DatabaseError } from "../base/errors.ts";
import type { Migrator, MigratorContext, Unlock } from "../seam/migrator.ts";
import { HISTORY_TABLE } from "../seam/migrator.ts";
import type { Statement } from "../sql/statement.ts";
import { withSingleQuotedStrings } from "./double_quotes.ts";
import type { EngineDatabase, EngineName } from "./engines/engine.ts";
import { queryOnce } from "./engines/engine.ts";
import { loadEngine } from "./engines/load.ts";
import { isBusy, openError } from "./errors.ts";
import { VIEW_OR_TRIGGER } from "./missing_column.ts";

/** The pragmas that migrations are known to switch, which are restored afterwards. */
const SWITCHES = [
  "foreign_keys",
  "ignore_check_constraints",
  "legacy_alter_table",
  "recursive_triggers",
  "writable_schema",
];

/**
 * A row for each foreign key to a missing table, with 0 orphans, and for each pair
 * of tables, with the number of rows that refer to nothing.
 */
const BROKEN_REFERENCES = `
  SELECT DISTINCT child.name, link."table", 0 AS orphans
  FROM sqlite_master AS child, pragma_foreign_key_list(child.name) AS link
  WHERE child.type = 'table' AND link."table" COLLATE NOCASE NOT IN (
    SELECT name FROM sqlite_master WHERE type = 'table')
  UNION ALL
  SELECT "table", parent, count(*)
  FROM pragma_foreign_key_check GROUP BY 1, 2`;

/** The temporary objects, virtual tables first: those drop their shadow tables. */
const TEMPORARY =
  `SELECT upper(type) || ' IF EXISTS temp."' || replace(name, '"', '""') || '"'
  FROM sqlite_temp_master WHERE name NOT GLOB 'sqlite_*'
  ORDER BY rootpage > 0, rowid DESC`;

type Broken = [child: string, parent: string, orphans: number];

/**
 * With foreign keys on, DROP TABLE deletes the rows first, which cascades, and
 * a new column cannot have both a reference and a default.
 */
function needsKeysOff({ parts, sql }: Statement): boolean {
  const head = parts[0].firstWords;
  if (head.startsWith("PRAGMA")) {
    return /^PRAGMA FOREIGN_KEYS (?:OFF|0|FALSE|NO)\b/.test(head);
  }
  return head.startsWith("DROP TABLE") ||
    (head.startsWith("ALTER TABLE") && /\bREFERENCES\b/i.test(sql) &&
      /\bDEFAULT\b/i.test(sql));
}

/** Migrations on SQLite, where the transaction lock is the file's write lock. */
export class SqliteMigrator implements Migrator {
  readonly #context: MigratorContext;
  readonly #switches = new Map<string, unknown>();
  /** Whether foreign keys are off, and are checked at the end instead. */
  #checksKeys = false;
  /** Whether the file writes `sqlite_schema`, as a dump does for a virtual table. */
  #writesSchema = false;
  /** A database that was written with foreign keys off may have broken ones. */
  #brokenBefore: Broken[] = [];
  #temporaryBefore: unknown[] = [];
  #hasWarned = false;
  #statements: readonly Statement[] = [];

  constructor(context: MigratorContext) {
    this.#context = context;
  }

  async hasHistoryTable(): Promise<boolean> {
    const sql = `SELECT 1 FROM sqlite_master WHERE name = '${HISTORY_TABLE}'`;
    return (await this.#context.runSql(sql)).length > 0;
  }

  /** `foreign_keys` cannot be switched inside a transaction. */
  async setUpSession(
    statements: readonly Statement[],
    checksForeignKeys: boolean,
  ): Promise<void> {
    const { runSql } = this.#context;
    this.#statements = statements;
    for (const name of SWITCHES) {
      this.#switches.set(name, (await runSql(`PRAGMA ${name}`))[0][0]);
    }
    const keysAreOff = !checksForeignKeys ||
      !this.#switches.get("foreign_keys") ||
      statements.some(needsKeysOff);
    if (keysAreOff) await runSql("PRAGMA foreign_keys = OFF");
    this.#checksKeys = keysAreOff && checksForeignKeys;
    this.#writesSchema = statements.some(({ parts }) =>
      parts[0].firstWords.startsWith("PRAGMA WRITABLE_SCHEMA")
    );
  }

  async beginLocked(): Promise<boolean> {
    await this.#context.session.begin({}, this.#context.options);
    return true;
  }

  /** It is the write lock of an empty database beside the real one. */
  async takeRunningLock(): Promise<Unlock | undefined> {
    const [[, , file]] = await this.#context.runSql("PRAGMA database_list");
    // No other process can see a database in memory.
    if (!file) return () => Promise.resolve();
    const path = `${file}-migrating`;
    const { name } = await this.#context.createDriver().engine();
    const { engine } = await loadEngine(name as EngineName);
    let handle: EngineDatabase | undefined;
    try {
      handle = await engine.open(path, "create");
      await queryOnce(handle, "PRAGMA journal_mode = MEMORY");
      await queryOnce(handle, "BEGIN IMMEDIATE");
    } catch (error) {
      await handle?.close();
      if (isBusy(error)) return undefined;
      throw openError(error, path);
    }
    return async () => {
      try {
        await handle.close();
        rmSync(path);
      } catch {
        // The file means nothing once it is not locked.
      }
    };
  }

  async isFileRunning(): Promise<boolean> {
    const unlock = await this.takeRunningLock();
    await unlock?.();
    return !unlock;
  }

  async beforeFile(): Promise<void> {
    this.#temporaryBefore = (await this.#context.runSql(TEMPORARY)).flat();
    if (!this.#checksKeys) return;
    // SQLite cannot check a malformed key, which this migration may be mending.
    this.#brokenBefore = await this.#broken().catch(() => []);
  }

  async adapt(
    given: Statement,
    warn: (message: string) => void,
  ): Promise<Statement> {
    if (VIEW_OR_TRIGGER.test(given.parts[0].firstWords)) {
      await this.#reloadSchema();
    }
    const { statement, strings } = await withSingleQuotedStrings(
      this.#context,
      given,
      this.#statements,
    );
    if (strings.length > 0 && !this.#hasWarned) {
      this.#hasWarned = true;
      warn(
        `"${
          strings[0]
        }" is no column, so it is taken for a string, as any others like it in this file are`,
      );
    }
    return statement;
  }

  async checkForeignKeys(): Promise<void> {
    if (!this.#checksKeys) return;
    for (const [child, parent, orphans] of await this.#broken()) {
      const isOld = this.#brokenBefore.some((old) =>
        old[0] === child && old[1] === parent && old[2] >= orphans
      );
      if (isOld) continue;
      throw new DatabaseError(
        orphans > 0
          ? `it would leave ${orphans} row(s) of "${child}" without their row in "${parent}". Foreign keys were off for this file, so no delete in it cascades`
          : `it would leave "${child}" with a foreign key to "${parent}", which does not exist. To rebuild a table, create the new one, copy the rows, drop the old one, then rename the new one`,
        { kind: "foreign_key", table: child },
      );
    }
  }

  async afterFile(): Promise<void> {
    const { runSql } = this.#context;
    await this.#reloadSchema();
    for (const [object] of await runSql(TEMPORARY)) {
      if (!this.#temporaryBefore.includes(object)) {
        await runSql(`DROP ${object}`);
      }
    }
  }

  async restoreSession(): Promise<void> {
    for (const [name, value] of this.#switches) {
      await this.#context.runSql(`PRAGMA ${name} = ${value}`);
    }
  }

  /** SQLite does not notice a table that was written straight into its schema. */
  async #reloadSchema(): Promise<void> {
    if (!this.#writesSchema) return;
    const { runSql } = this.#context;
    const [[wasWritable]] = await runSql("PRAGMA writable_schema");
    await runSql("PRAGMA writable_schema = RESET");
    await runSql(`PRAGMA writable_schema = ${wasWritable}`);
  }

  async #broken(): Promise<Broken[]> {
    return await this.#context.runSql(BROKEN_REFERENCES) as Broken[];
  }
}
