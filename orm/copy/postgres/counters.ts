// Letting the sequences of the target go on after the copied ids.
import { quoteText } from "../../../conn/internal.ts";
import type { TablePair } from "../database.ts";
import { cannotCopy } from "../report.ts";
import type { PostgresDatabase } from "./database.ts";

/**
 * Restarts each sequence that the role owns, which a rollback undoes. It does not
 * undo `setval`, so for the others it gives statements to run just before the commit.
 */
export async function advanceCounters(
  db: PostgresDatabase,
  tables: readonly TablePair[],
): Promise<string[]> {
  // For each sequence, SQL for the numbers that it must pass.
  const used = new Map<string, { column: string; from: string }[]>();
  const highest = new Map<string, bigint>();
  for (const { to: table, columns } of tables) {
    for (const { from, to } of columns) {
      const sequence = to.counter?.sequence;
      if (!sequence) continue;
      const uses = used.get(sequence) ?? [];
      used.set(sequence, [...uses, { column: to.quoted, from: table.from }]);
      const last = from.counter?.last ?? 0n;
      if (last > (highest.get(sequence) ?? 0n)) highest.set(sequence, last);
    }
  }

  const atCommit: string[] = [];
  for (const [sequence, uses] of used) {
    const name = `${quoteText(sequence)}::regclass`;
    const [[isRising, limit, isOwned, mayChange]] = await db.query(
      `SELECT seqincrement > 0, CASE WHEN seqincrement > 0 THEN seqmax ELSE seqmin END,
         pg_has_role(relowner, 'USAGE'), has_sequence_privilege(seqrelid, 'UPDATE')
           AND has_sequence_privilege(seqrelid, 'SELECT')
       FROM pg_sequence JOIN pg_class ON oid = seqrelid WHERE seqrelid = ${name}`,
    );
    const [furthest, step] = isRising === "t" ? ["max", 1n] : ["min", -1n];
    const ends = uses
      .map((it) => `(SELECT ${furthest}(${it.column}) FROM ${it.from})`);
    if (step > 0 && highest.has(sequence)) {
      ends.push(`${highest.get(sequence)}`);
    }
    const [[end]] = await db.query(
      `SELECT round(${furthest}(it)) FROM unnest(ARRAY[${ends}]::numeric[]) AS it`,
    );
    if (end === null) continue;
    if (isOwned !== "t" && mayChange !== "t") {
      throw cannotCopy(
        `the sequence ${sequence} must go on after the copied ids. Connect as its owner, or grant SELECT and UPDATE on it`,
      );
    }
    const [[current, isCalled]] = await db
      .query(`SELECT last_value, is_called FROM ${sequence}`);
    const last = BigInt(end);
    const passed = BigInt(current!) - (isCalled === "t" ? 0n : step);
    if (last * step <= passed * step) continue;
    const isUsedUp = last * step >= BigInt(limit!) * step;
    const setValue = `SELECT setval(${name}, ${isUsedUp ? limit : last})`;
    // After a restart, `setval` too belongs to the transaction.
    if (isOwned === "t") {
      await db.query(`ALTER SEQUENCE ${sequence} RESTART; ${setValue}`);
    } else atCommit.push(setValue);
  }
  return atCommit;
}
