// Stores and queries some rows. It uses SQLite in memory, or the database that
// DATABASE_URL names, and prints the same on both.
import process from "node:process";
import { DatabaseError, getConnection, sql } from "@mortise/mortise";

interface Screw {
  id: number;
  kind: string;
  stock: number;
  checked_at: Date | null;
}

await using conn = getConnection(process.env.DATABASE_URL || "sqlite::memory:");

// A name of its own, so that no table of yours is touched.
const name = `mortise_demo_${crypto.randomUUID().slice(0, 8)}`;
const table = sql.id(name);
await conn.execute(sql`CREATE TABLE ${table} (
  id serial PRIMARY KEY,
  kind text NOT NULL UNIQUE,
  stock integer NOT NULL CHECK (stock >= 0),
  checked_at timestamp
)`);

try {
  const screws = conn.getModel<Screw>(name);
  const ids = await screws.insertMany([
    { kind: "Wood screws", stock: 1034, checked_at: new Date("2026-03-02") },
    { kind: "Hex bolts", stock: 3653 },
    { kind: "Carriage bolts", stock: 63 },
  ]);
  console.log("Inserted:", ids);
  console.log("By key:", await screws.get(1));

  const low = await screws.read(sql`stock < ${100}`, { fields: ["kind"] });
  console.log("Running low:", low);

  // Every call in the callback joins the transaction.
  await conn.transaction(async () => {
    await screws.update({ stock: 0 }, { kind: "Hex bolts" });
    await screws.update({ stock: -1 }, { kind: "Carriage bolts" });
  }).catch((error) => {
    if (!(error instanceof DatabaseError)) throw error;
    console.log("Rolled back by a constraint of kind:", error.kind);
  });

  const total = sql`SELECT sum(stock) AS pieces FROM ${table}`;
  console.log("Still in stock:", await conn.selectOne(total));
} finally {
  await conn.execute(sql`DROP TABLE ${table}`);
}
