// Run by transfers_test.ts: moves money, and prints each acknowledged transfer.
import process from "node:process";
import { getConnection } from "../../mod.ts";

const { config, teller, transfers, accounts } = JSON.parse(process.env.JOB);
const conn = getConnection(config);
const account = conn.getModel("account");

for (let n = 0; n < transfers; n++) {
  const id = teller * transfers + n;
  const source = id * 7 % accounts;
  const target = (source + 1 + id % (accounts - 1)) % accounts;
  const amount = 1 + id % 50;
  // It reads and then writes, so only isolation keeps an update from being lost.
  await conn.transaction(async () => {
    const [from, to] = await Promise.all([
      account.get(source),
      account.get(target),
    ]);
    const writes = [[from, -amount], [to, amount]].sort(([a], [b]) =>
      a.id - b.id
    );
    for (const [{ id, total }, change] of writes) {
      await account.update({ total: total + change }, { id });
    }
    await conn.getModel("transfer").insert({ id, source, target, amount });
  }, { isolation: "serializable", retries: 200 });
  console.log(id);
}
await conn.close();
