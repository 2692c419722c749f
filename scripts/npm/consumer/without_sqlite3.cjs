// Where the native build failed, whatever needs it says what to do.
const assert = require("node:assert/strict");
const { getConnection } = require("@mortise/mortise");

const advice = /npm install sqlite3/;
assert.throws(() => require("@mortise/mortise/sqlite3po"), advice);
const conn = getConnection({ filename: ":memory:", engine: "sqlite3" });
assert.rejects(conn.select("SELECT 1"), advice);
