// Run by kill_test.ts: writes until it is killed, and prints each acknowledgement.
import { writeSync } from "node:fs";
import process from "node:process";
import { getConnection } from "../../mod.ts";

const config = JSON.parse(process.env.CONFIG);
// On PostgreSQL, so few sessions that writes go in batches.
const conn = getConnection(config.filename ? config : { ...config, max: 2 });
const entries = conn.getModel("entry");
const padding = "x".repeat(3000);

await entries.count();

const acknowledge = (batch) => writeSync(1, `${batch}\n`);

/** Writes that share a commit on SQLite, with one that rolls that commit back. */
function writeTogether(batch, isLast) {
  const refused = conn.dialect === "sqlite" ? "INSERT OR ROLLBACK" : "INSERT";
  return Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(async (i) => {
    if (i === 4) {
      const text = `${refused} INTO entry VALUES ($1, 1, ''), ($1, 1, '')`;
      return await conn.execute(text, [batch]).catch(() => {});
    }
    await entries.insert({ batch: `${batch}/${i}`, part: 6, padding });
    acknowledge(`${batch}/${i}`);
    // No timer of the parent's would hit the moment just after an acknowledgement.
    if (isLast && i === 5) process.kill(process.pid, "SIGKILL");
  }));
}

for (let n = 0; n < 100_000; n++) {
  const batch = `${process.env.RUN}/${n}`;
  const toRow = (part) => ({ batch, part, padding });
  const rows = [1, 2, 3].map(toRow);
  if (n % 4 === 0) {
    await writeTogether(batch, n > 0 && process.env.RUN % 2 === 1);
    continue;
  }
  if (n % 4 === 1) {
    await entries.insertMany([-3, -2, -1, 0, 1, 2, 3, 6].map(toRow));
  } else if (n % 4 === 2) {
    await conn.transaction(async () => {
      await entries.insert(rows[0]);
      await conn.transaction(() => entries.insert(rows[1]));
      await entries.insert(rows[2]);
    });
  } else await entries.insert(toRow(6));
  acknowledge(batch);
}
