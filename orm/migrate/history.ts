// The table of applied migrations. Users' databases hold it, so its format can
// only grow: see docs/migrations.md.
import { HISTORY_TABLE } from "../../conn/internal.ts";
import type { Migration } from "./folder.ts";
import type { MigrationSession } from "./session.ts";

/** A row of the history. */
export interface HistoryRow {
  readonly number: number;
  readonly name: string;
  readonly checksum: string;
  /** `null` while a file without a transaction runs, or if it stopped midway. */
  readonly finishedAt: Date | string | null;
}

/** The rows without those from number 0 to `after`, by default all. */
export async function readHistory(
  db: MigrationSession,
  after = -1,
): Promise<HistoryRow[]> {
  if (!await db.migrator.hasHistoryTable()) return [];
  const rows = await db.runSql(
    `SELECT number, name, checksum, finished_at FROM ${HISTORY_TABLE}
     WHERE number > $1 OR number < 0`,
    [after],
  );
  return rows.map(([number, name, checksum, finishedAt]) =>
    ({ number: Number(number), name, checksum, finishedAt }) as HistoryRow
  );
}

const CREATE_TABLE = `CREATE TABLE ${HISTORY_TABLE} (
  number bigint NOT NULL PRIMARY KEY,
  name text NOT NULL,
  checksum text NOT NULL,
  started_at timestamptz NOT NULL,
  finished_at timestamptz
)`;

export async function recordStart(
  db: MigrationSession,
  { number, name, file, checksum, isRepeatable }: Migration,
): Promise<void> {
  // Not `IF NOT EXISTS`, which needs the right to create even if the table exists.
  if (!await db.migrator.hasHistoryTable()) await db.runSql(CREATE_TABLE);
  if (isRepeatable) {
    await db.runSql(`DELETE FROM ${HISTORY_TABLE} WHERE number = $1`, [number]);
  }
  await db.runSql(
    `INSERT INTO ${HISTORY_TABLE} (number, name, checksum, started_at)
     VALUES ($1, $2, $3, $4)`,
    // A negative number is a hash, so the row names its file by the path.
    [number, number < 0 ? file : name, checksum, new Date()],
  );
}

export async function recordFinish(
  db: MigrationSession,
  { number }: Migration,
): Promise<void> {
  const rows = await db.runSql(
    `UPDATE ${HISTORY_TABLE} SET finished_at = $2 WHERE number = $1
     RETURNING number`,
    [number, new Date()],
  );
  if (rows.length === 1) return;
  throw new Error(`its row in ${HISTORY_TABLE} was deleted while it ran`);
}

/** What to do about a file that stopped midway. */
export function howToResume(number: number): string {
  const row = `WHERE number = ${number}`;
  return `It runs without a transaction, so part of it may have taken effect. Either undo that part and run\n` +
    `  DELETE FROM ${HISTORY_TABLE} ${row};\n` +
    `to have the file applied again, or do the rest by hand and run\n` +
    `  UPDATE ${HISTORY_TABLE} SET finished_at = CURRENT_TIMESTAMP ${row};`;
}
