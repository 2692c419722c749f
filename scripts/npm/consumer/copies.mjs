// A copy to PostgreSQL, which loads pg-copy-streams.
import assert from "node:assert/strict";
import process from "node:process";
import { getConnection } from "@mortise/mortise";
import { copyDatabase } from "@mortise/mortise/copy";

const conn = getConnection("sqlite:copied.db");
await conn.execute("CREATE TABLE IF NOT EXISTS copied AS SELECT 1 AS n");
await conn.close();
const { tables } = await copyDatabase(conn.config, process.argv[2], {
  dryRun: true,
});
assert.deepEqual(tables, [{ name: "copied", rows: 1, created: true }]);
