import { assertEquals } from "@std/assert";
import { onEveryDatabase } from "../support/databases.ts";
import { runScript } from "../support/programs.ts";
import { size } from "../support/stress.ts";

const TELLER = new URL("./teller.ts", import.meta.url);
const TELLERS = 8;
const ACCOUNTS = 10;

onEveryDatabase(
  "transfers from 8 processes keep the total",
  async (conn, db) => {
    // No key on a transfer, so that one that is stored twice shows.
    await conn.execute(`CREATE TABLE account (id int PRIMARY KEY, total int);
    CREATE TABLE transfer (id int, source int, target int, amount int)`);
    const expected = Array.from(
      { length: ACCOUNTS },
      (_, id) => ({ id, total: 1000 }),
    );
    await conn.getModel("account").insertMany(expected);

    const transfers = size(50, 1250);
    const outputs = await Promise.all(
      Array.from({ length: TELLERS }, (_, teller) => {
        const job = {
          config: db.config,
          teller,
          transfers,
          accounts: ACCOUNTS,
        };
        return runScript(TELLER, { env: { JOB: JSON.stringify(job) } }).then((
          it,
        ) => it.stdout);
      }),
    );

    const acknowledged = outputs.join("").trim().split("\n").map(Number);
    const stored = await conn.getModel("transfer").read({}, { sortby: "id" });
    assertEquals(acknowledged.length, TELLERS * transfers);
    assertEquals(stored.map((it) => it.id), acknowledged);
    for (const { source, target, amount } of stored) {
      expected[source].total -= amount;
      expected[target].total += amount;
    }
    assertEquals(
      await conn.getModel("account").read({}, { sortby: "id" }),
      expected,
    );
  },
);
