// Migrates once the file `go` exists, and prints each statement before it runs.
import { existsSync, writeSync } from "node:fs";
import process from "node:process";
import { setTimeout } from "node:timers/promises";
import { getConnection, migrate } from "../../../mod.ts";

const [config, folder, go] = process.argv.slice(2);
const print = (line) => writeSync(1, `${line}\n`);
const conn = getConnection(JSON.parse(config), { log: { debug: print } });
await conn.getEngine();
print("ready");
while (!existsSync(go)) await setTimeout(2);
const applied = await migrate(conn, folder);
const seen = await conn.select("SELECT number FROM mortise_migrations");
await conn.close();
print(
  JSON.stringify({
    applied: applied.map((it) => it.number),
    seen: seen.length,
  }),
);
