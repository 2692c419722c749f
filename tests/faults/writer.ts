// Run by kill_test.ts: writes until it is killed, and prints each acknowledgement.
import { writeSync } from "node:fs";
import process from "node:process";
import { getConnection } from "../../mod.ts";

const conn = getConnection(JSON.parse(process.env.CONFIG));
const entries = conn.getModel("entry");
const padding = "x".repeat(3000);

for (let n = 0; n < 100_000; n++) {
  const rows = [1, 2, 3].map((part) => ({
    batch: `${process.env.RUN}/${n}`,
    part,
    padding,
  }));
  if (n % 3 === 0) await entries.insertMany(rows);
  else if (n % 3 === 1) {
    await conn.transaction(async () => {
      await entries.insert(rows[0]);
      await conn.transaction(() => entries.insert(rows[1]));
      await entries.insert(rows[2]);
    });
  } else await entries.insert({ ...rows[0], part: 6 });
  writeSync(1, `${rows[0].batch}\n`);
}
