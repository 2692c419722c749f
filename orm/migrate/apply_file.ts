// Running one migration, on a session that has the lock.
import { DatabaseError, type Unlock } from "../../conn/internal.ts";
import { lineAt } from "../files/text.ts";
import { howToResume, recordFinish, recordStart } from "./history.ts";
import type { Script, ScriptStep } from "./script.ts";
import { cannotApply, NO_KEY_CHECK, NO_TRANSACTION } from "./script.ts";
import type { MigrationSession } from "./session.ts";

/** Advice for the messages, on either database, whose cause is hard to see. */
const HINTS: readonly [RegExp, string][] = [
  [
    /(?:inside|within) a transaction(?: block)?$/,
    `. Give it a file of its own that starts with "${NO_TRANSACTION}"`,
  ],
  [/\u00a0/, ". It has a no-break space (U+00A0): type a plain one"],
  [/(?:near|token:) "\\"$/, ". Commands of psql are not SQL: remove the line"],
  [/(?:near|token:) "\{"$/, ". Mortise fills in no templates: write plain SQL"],
  [/^COPY from stdin/, ". Write INSERT statements, as pg_dump --inserts does"],
  [
    /^(?:it would leave |foreign key mismatch|FOREIGN KEY constraint failed)/,
    `. To replay an old file as it once ran, start it with "${NO_KEY_CHECK}"`,
  ],
  [
    /mortise_migrations\W* already exists$/,
    ". Leave that table out of the dump",
  ],
  [
    /^no such table: schema_migrations$|"schema_migrations" does not exist$/,
    ". Mortise does not create another tool's history table: remove the statement",
  ],
  [
    /already exists$/,
    '. If the database has had this file by other means, see "mortise baseline"',
  ],
];

/**
 * Runs `script`, records it and commits. `relock` takes the lock again, for a file
 * that runs outside the transaction. Gives `false` if it cannot get the running lock.
 */
export async function applyFile(
  db: MigrationSession,
  { migration, text, inTransaction, steps }: Script,
  relock: () => Promise<void>,
): Promise<boolean> {
  const { call, session, migrator } = db;
  let unlock: Unlock | undefined;
  let running: ScriptStep | undefined;
  let mayBeHalfDone = false;
  try {
    if (!inTransaction && !(unlock = await migrator.takeRunningLock())) {
      return false;
    }
    await recordStart(db, migration);
    await migrator.beforeFile();
    if (!inTransaction) {
      await session.commit();
      mayBeHalfDone = true;
    }
    for (running of steps) {
      if (running.commits) await migrator.checkForeignKeys?.();
      const { offset } = running;
      const statement = await migrator.adapt?.(
        running.statement,
        (warning) =>
          call.log.warn(
            `${migration.file}, line ${lineAt(text, offset)}: ${warning}`,
          ),
      ) ?? running.statement;
      call.log.debug(statement.sql);
      await session.run({ statement, values: [] }, db.options);
    }
    running = undefined;
    await migrator.checkForeignKeys?.();
    await migrator.afterFile();
    if (!inTransaction) await relock();
    await recordFinish(db, migration);
    // Before the commit, so that the next file finds the running lock free.
    await unlock?.();
    unlock = undefined;
    await session.commit();
    return true;
  } catch (thrown) {
    const error = thrown as Error;
    if (mayBeHalfDone) {
      await session.rollback();
      // If this fails the session is lost, and its settings with it.
      await migrator.afterFile().catch(() => {});
    }
    const offset = running &&
      offsetOf(running, call.dialect.errorPosition(error));
    const advice = mayBeHalfDone
      ? `\n${howToResume(migration.number)}`
      : HINTS.find(([pattern]) => pattern.test(error.message))?.[1] ?? "";
    const message = `${
      cannotApply(migration.file, text, offset)
    }: ${error.message}${advice}`;
    throw error instanceof DatabaseError
      ? new DatabaseError(message, { ...error, cause: error.cause })
      : new Error(message, { cause: error });
  } finally {
    await unlock?.();
    call.database.schemaChanged();
  }
}

/** The database counts `position` in characters, and a string in UTF-16 units. */
function offsetOf({ statement, offset }: ScriptStep, position = 0): number {
  return offset + [...statement.sql].slice(0, position).join("").length;
}
