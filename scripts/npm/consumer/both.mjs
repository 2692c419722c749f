// A program that uses `import` and `require` has one copy of the package.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { getConnection } from "@mortise/mortise";

const require = createRequire(import.meta.url);
const required = require("@mortise/mortise");
const conn = getConnection("sqlite::memory:");
assert.equal(required.getConnection("sqlite::memory:"), conn);
await assert.rejects(
  conn.select(required.sql`nonsense`),
  required.DatabaseError,
);
await conn.close();

for (
  const subpath of ["", "/conn", "/copy", "/css", "/css/load", "/sqlite3po"]
) {
  const name = `@mortise/mortise${subpath}`;
  const { default: _, ...imported } = await import(name);
  assert.notDeepEqual(imported, {});
  for (const [key, value] of Object.entries(imported)) {
    assert.equal(require(name)[key], value, `${key} of ${name}`);
  }
}

const sqlite3 = require("@mortise/mortise/sqlite3po");
assert.equal(sqlite3, require("sqlite3"));
assert.equal(sqlite3, (await import("@mortise/mortise/sqlite3po")).default);
const db = new sqlite3.Database(":memory:");
assert.deepEqual(await db.getAsync("SELECT 6 * ? AS n", 7), { n: 42 });
await db.closeAsync();
