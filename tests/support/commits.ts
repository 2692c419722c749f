import { readFileSync } from "node:fs";

/**
 * How many commits the SQLite database `db` of `onEveryDatabase` makes while `fn`
 * runs. It reads the WAL, which must not grow to the 1,000 pages of a checkpoint.
 */
export async function countCommits(db, fn) {
  const count = () => {
    const log = readFileSync(`${db.config.filename}-wal`);
    const frame = 24 + log.readUInt32BE(8);
    let commits = 0;
    // The last frame of a commit holds the size of the database, and any other 0.
    for (let at = 32; at < log.length; at += frame) {
      if (log.readUInt32BE(at + 4) > 0) commits++;
    }
    return commits;
  };
  const before = count();
  await fn();
  return count() - before;
}
