import { assert, assertEquals } from "@std/assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { onEveryDatabase } from "../support/databases.ts";
import { scriptCommand } from "../support/runtime.deno.ts";
import { size } from "../support/stress.ts";

const WRITER = fileURLToPath(new URL("./writer.ts", import.meta.url));

/** Kills a writer `delay` ms after its first write, and gives what it acknowledged. */
async function writeAndKill(config, run, delay) {
  const [program, ...args] = scriptCommand(WRITER);
  const writer = spawn(program, args, {
    env: { ...process.env, CONFIG: JSON.stringify(config), RUN: `${run}` },
    stdio: ["ignore", "pipe", "inherit"],
  });
  let output = "";
  writer.stdout.on("data", (chunk) => output += chunk)
    .once("data", () => setTimeout(() => writer.kill("SIGKILL"), delay));
  const [, signal] = await once(writer, "close");
  assertEquals(signal, "SIGKILL");
  return output.split("\n").slice(0, -1);
}

onEveryDatabase(
  "a killed writer loses no acknowledged write",
  async (conn, db) => {
    await conn.execute(
      "CREATE TABLE entry (batch text, part int, padding text, PRIMARY KEY (batch, part))",
    );
    await conn.close();
    for (let run = 0; run < size(6, 100); run++) {
      const delay = run * 37 % 61;
      const acknowledged = await writeAndKill(db.config, run, delay);
      // Opened anew, so that on SQLite it is the one to recover the file.
      const reader = db.open();
      const batches = await reader.select(
        "SELECT batch, sum(part) AS total FROM entry WHERE batch LIKE $1 GROUP BY batch",
        [`${run}/%`],
      );
      const stored = new Set(batches.map((row) => row.batch));
      assert(acknowledged.length > 0);
      assertEquals(acknowledged.filter((batch) => !stored.has(batch)), []);
      assertEquals(batches.filter((row) => row.total !== 6), []);
      if (db.dialect === "sqlite") {
        assertEquals(await reader.select("PRAGMA integrity_check"), [{
          integrity_check: "ok",
        }]);
      }
      await reader.close();
    }
  },
);
