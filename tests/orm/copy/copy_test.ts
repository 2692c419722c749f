// What every copy promises, in both directions.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { readFileSync, writeFileSync } from "node:fs";
import { DatabaseError, migrate } from "../../../mod.ts";
import { copyDatabase } from "../../../orm/copy/mod.ts";
import { assertKind } from "../../support/databases.ts";
import { inTempFolder, test } from "../../support/harness.ts";
import { write } from "../migrate/fixtures.ts";
import {
  assertNoFile,
  assertNothingIn,
  assertProblems,
  column,
  executeNow,
  rows,
  upTo,
  withBoth,
} from "./fixtures.ts";

/** Registers `fn({ from, to, copy, … })` for both directions. */
function eachWay(title, fn) {
  withBoth(`${title}, to PostgreSQL`, (it) =>
    fn({
      from: it.lite,
      to: it.pg,
      copy: it.there,
      assertUntouched: () => assertNothingIn(it.pg),
    }));
  withBoth(`${title}, to SQLite`, (it) =>
    fn({
      from: it.pg,
      to: it.lite,
      copy: it.back,
      assertUntouched: () => assertNoFile(it.lite),
    }));
}

const SHOP = `
  CREATE TABLE part (id serial PRIMARY KEY, name text NOT NULL UNIQUE,
    stock integer NOT NULL DEFAULT 5 CHECK (stock >= 0), is_new boolean DEFAULT true,
    note text DEFAULT 'it''s', at timestamptz NOT NULL DEFAULT CURRENT_TIMESTAMP);
  CREATE TABLE sale (part_id integer NOT NULL REFERENCES part ON DELETE CASCADE,
    day date NOT NULL, PRIMARY KEY (part_id, day));
  CREATE INDEX by_day ON sale (day DESC);`;
const SHOP_ROWS = `
  INSERT INTO part (name, at) VALUES ('bolt', '2024-03-01 10:00:00.123456'),
    ('nut', '2024-03-30 00:00:00');
  INSERT INTO sale VALUES (1, '2024-03-02'), (2, '2024-03-31');`;

async function assertSameRows(from, to, ...tables) {
  for (const table of tables) {
    const query = `SELECT * FROM ${table} ORDER BY 1`;
    assertEquals(await rows(to, query), await rows(from, query));
  }
}

eachWay("missing tables are created in full", async ({ from, to, copy }) => {
  await from.conn.execute(SHOP + SHOP_ROWS);
  assertEquals(await copy(), {
    tables: [
      { name: "part", rows: 2, created: true },
      { name: "sale", rows: 2, created: true },
    ],
    leftBehind: [],
    notes: [],
  });
  await assertSameRows(from, to, "part", "sale");

  const parts = to.conn.getModel("part");
  const { at, ...row } = await parts.insert({ name: "x" }, { returning: true });
  assertEquals(row, { id: 3, name: "x", stock: 5, is_new: true, note: "it's" });
  assert(Math.abs(at - Date.now()) < 600_000);
  const run = (sql) => () => to.conn.execute(sql);
  await assertKind(run("UPDATE part SET name = 'same'"), "unique");
  await assertKind(run("UPDATE part SET stock = NULL"), "not_null");
  await assertKind(run("UPDATE part SET stock = -1"), "check");
  await assertKind(run("UPDATE sale SET part_id = 9"), "foreign_key");
  await assertKind(run("INSERT INTO sale VALUES (1, '2024-03-02')"), "unique");
  await parts.delete({ id: 1 });
  assertEquals(await column(to, "SELECT part_id FROM sale"), [2]);
  await to.conn.execute("DROP INDEX by_day");
});

eachWay("empty tables are used as they are", async ({ from, to, copy }) => {
  await from.conn.execute(SHOP + SHOP_ROWS);
  await to.conn.execute(`CREATE TABLE PART (extra text DEFAULT 'own', NAME text,
    at timestamptz, id integer, stock bigint, is_new boolean, note text);
    CREATE TABLE other (n integer); INSERT INTO other VALUES (1)`);
  await to.conn.execute("CREATE UNIQUE INDEX by_day ON part (id)");
  const { tables, leftBehind } = await copy();
  assertEquals([tables.map((it) => it.created), leftBehind], [
    [false, true],
    [],
  ]);
  assertEquals(await rows(to, "SELECT extra, name, id FROM part ORDER BY id"), [
    ["own", "bolt", 1],
    ["own", "nut", 2],
  ]);
  assertEquals(await column(to, "SELECT n FROM other"), [1]);
  // The name of the source's index was taken.
  await to.conn.execute("DROP INDEX by_day_2");
});

eachWay("a table with rows is refused", async ({ from, to, copy }) => {
  await from.conn.execute(SHOP + SHOP_ROWS);
  await to.conn.execute(`CREATE TABLE sale (part_id integer, day date);
    INSERT INTO sale VALUES (7, NULL)`);
  await assertRejects(copy, DatabaseError, 'the target has rows in "sale"');
  assertEquals(await to.conn.getTableNames(), ["sale"]);
  assertEquals(await rows(to, "SELECT * FROM sale"), [[7, null]]);
});

eachWay("a column that the target lacks is refused", async (it) => {
  await it.from.conn.execute(SHOP);
  await it.to.conn.execute("CREATE TABLE sale (part_id integer)");
  await assertRejects(it.copy, DatabaseError, '"sale" has no column "day"');
});

eachWay("a dry run does it all and keeps nothing", async (it) => {
  await it.from.conn.execute(SHOP + SHOP_ROWS);
  const steps = [];
  const result = await it.copy({
    dryRun: true,
    onProgress: ({ step, table, rows }) => steps.push([step, table, rows]),
  });
  await it.assertUntouched();
  assertEquals(steps, [
    ["copy", "part", 2],
    ["copy", "sale", 2],
    ["verify", "part", 2],
    ["verify", "sale", 2],
  ]);
  assertEquals(await it.copy(), result);
});

eachWay("a dry run leaves a table's counter alone", async (it) => {
  await it.from.conn.execute(SHOP + SHOP_ROWS);
  await it.to.conn.execute(SHOP);
  await it.copy({ dryRun: true });
  assertEquals(await it.to.conn.getModel("part").insert({ name: "x" }), 1);
});

eachWay("counters go on after the largest id", async ({ from, to, copy }) => {
  await from.conn.execute(
    `${SHOP} CREATE TABLE made (id serial PRIMARY KEY, n int);
    CREATE TABLE unused (id serial PRIMARY KEY, n int);
    INSERT INTO part (id, name) VALUES (700, 'a'), (3, 'b');
    INSERT INTO made VALUES (41, 0)`,
  );
  await to.conn.execute(SHOP);
  await copy();
  assertEquals(await to.conn.getModel("part").insert({ name: "c" }), 701);
  assertEquals(await to.conn.getModel("made").insert({ n: 1 }), 42);
  assertEquals(await to.conn.getModel("unused").insert({ n: 1 }), 1);
});

withBoth("the ids of deleted rows stay used up, there and back", async (it) => {
  await it.lite.conn.execute(`
    CREATE TABLE t (id integer PRIMARY KEY AUTOINCREMENT, n int);
    INSERT INTO t VALUES (1, 0), (50, 0); DELETE FROM t WHERE id = 50`);
  await it.there();
  const second = it.another("2");
  await copyDatabase(it.pg.url, second.url);
  for (const { conn } of [it.pg, second]) {
    assertEquals(await conn.getModel("t").insert({ n: 1 }), 51);
  }
});

eachWay("it reads one snapshot, in batches", async ({ from, to, copy }) => {
  await from.conn.execute(`CREATE TABLE a (id integer PRIMARY KEY, pad text);
    CREATE TABLE b (id integer PRIMARY KEY); INSERT INTO b VALUES (1);
    ${upTo(5000)} INSERT INTO a SELECT i, '${"x".repeat(200)}' FROM n`);
  const counts = [];
  await copy({
    onProgress({ rows }) {
      if (counts.push(rows) > 1) return;
      executeNow(
        from.url,
        "DELETE FROM a WHERE id = 5000; INSERT INTO b VALUES (2)",
      );
    },
  });
  assert(counts[0] <= 1000);
  assertEquals(await column(from, "SELECT id FROM b ORDER BY 1"), [1, 2]);
  assertEquals(await column(to, "SELECT id FROM b"), [1]);
  assertEquals(await column(to, "SELECT count(*) FROM a"), [5000]);
});

withBoth(
  "the source is never written",
  async ({ lite, pg, there, another }) => {
    await lite.conn.execute(SHOP + SHOP_ROWS);
    await lite.conn.close();
    const before = readFileSync(lite.path);
    await there();
    assertEquals(readFileSync(lite.path), before);

    const readOnly = `${pg.url}%20-c%20default_transaction_read_only%3Don`;
    const { tables } = await copyDatabase(readOnly, another("2").url);
    assertEquals(tables.length, 2);
  },
);

eachWay("a signal stops it, and nothing is kept", async (it) => {
  await it.from.conn.execute(`CREATE TABLE a (id integer PRIMARY KEY);
    ${upTo(40_000)} INSERT INTO a SELECT i FROM n`);
  for (const at of ["copy", "verify"]) {
    const stopping = new AbortController();
    const onProgress = ({ step }) => step === at && stopping.abort();
    const { signal } = stopping;
    await assertKind(() => it.copy({ onProgress, signal }), "cancelled");
    await it.assertUntouched();
  }
});

withBoth("a lost session is an error, and nothing is kept", async (it) => {
  const fill = `CREATE TABLE a (id integer PRIMARY KEY, pad text);
    ${upTo(60_000)} INSERT INTO a SELECT i, '${"x".repeat(500)}' FROM n`;
  const losing = (copy) => {
    let calls = 0;
    const onProgress = () =>
      calls++ === 0 && executeNow(
        it.adminUrl,
        `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
         WHERE datname = current_database() AND xact_start IS NOT NULL
           AND backend_type = 'client backend' AND pid <> pg_backend_pid()`,
      );
    return assertKind(() => copy({ onProgress }), "connection", "Lost the");
  };
  await it.pg.conn.execute(fill);
  await losing(it.back);
  assertNoFile(it.lite);
  await it.pg.conn.execute("DROP TABLE a");
  await it.lite.conn.execute(fill);
  await losing(it.there);
  await assertNothingIn(it.pg);
});

eachWay(
  "the history goes along, unless the target has its own",
  (it) =>
    inTempFolder(async (folder) => {
      write(folder, { "0001_shop.sql": SHOP });
      await migrate(it.from.conn, folder);
      await it.from.conn.execute(SHOP_ROWS);
      await it.copy();
      await assertSameRows(it.from, it.to, "mortise_migrations");
      assertEquals(await migrate(it.to.conn, folder), []);

      await it.to.conn.execute(`DELETE FROM part;
      UPDATE mortise_migrations SET name = 'own'`);
      const { tables, notes } = await it.copy();
      assertEquals(tables.map(({ name }) => name), ["part", "sale"]);
      assertEquals(notes, ["The target keeps its own mortise_migrations"]);
      const names = await column(it.to, "SELECT name FROM mortise_migrations");
      assertEquals(names, ["own"]);
    }),
);

eachWay("odd names and tables without a key", async ({ from, to, copy }) => {
  const table = '"Order ""Details"" $1; --?"';
  await from.conn.execute(`
    CREATE TABLE ${table} ("select" integer, "a\`b'c" text, "rowid" text, "É ü" text,
      "__proto__" text, "1" text, "c0" text, "place" text);
    CREATE UNIQUE INDEX "x""y" ON ${table} ("É ü");
    INSERT INTO ${table} VALUES (1, 'a', 'r', NULL, 'p', 'o', 'c', 'q'),
      (1, 'a', 'r', NULL, 'p', 'o', 'c', 'q')`);
  assertEquals((await copy()).leftBehind, []);
  const query =
    `SELECT "select" || "a\`b'c" || "rowid" || "__proto__" || "1" || c0
    || place AS joined FROM ${table} WHERE "É ü" IS NULL`;
  assertEquals(await column(to, query), ["1arpocq", "1arpocq"]);
  await to.conn.execute('DROP INDEX "x""y"');
});

eachWay("a generated column is computed and compared", async (it) => {
  const create = (name, factor) =>
    `CREATE TABLE ${name} (id integer PRIMARY KEY,
       twice integer GENERATED ALWAYS AS (n * ${factor}) STORED, n integer);`;
  await it.from.conn.execute(`${create("a", 2)} ${create("b", 2)}
    INSERT INTO a (id, n) VALUES (1, 4); INSERT INTO b (id, n) VALUES (1, 5)`);
  await it.to.conn.execute(create("a", 3));
  await assertProblems(it.copy, [
    'table "a", row (id = 1), column "twice": 8 would become 12',
  ]);
  await it.to.conn.execute(`DROP TABLE a; ${create("a", 2)}`);
  assertEquals((await it.copy()).leftBehind, [
    'expression of the generated column "twice" of "b"',
  ]);
  await assertSameRows(it.from, it.to, "a", "b");
});

eachWay("rows that the target refuses are counted", async (it) => {
  await it.from.conn.execute(
    `CREATE TABLE a (id integer PRIMARY KEY, n int, m int);
    ${upTo(3000)} INSERT INTO a SELECT i, nullif(i % 1000, 7), i FROM n;
    UPDATE a SET m = 1 WHERE id IN (2500, 2600)`,
  );
  await it.to.conn.execute(
    "CREATE TABLE a (id int, n int NOT NULL, m int UNIQUE)",
  );
  const error = await assertRejects(it.copy, DatabaseError);
  const [, nulls, twice] = error.message.split("\n");
  assertEquals(
    nulls,
    '  table "a", row (id = 7), column "n": NULL is not allowed (and 2 more)',
  );
  assert(/\(id = 2500\), column "m": .*\(and 1 more\)$/.test(twice), twice);
  assertEquals([error.table, error.column], ["a", "n"]);
  assertEquals(await column(it.to, "SELECT count(*) FROM a"), [0]);
});

eachWay("the search for refused rows has an end", async (it) => {
  await it.from.conn.execute(`CREATE TABLE a (id integer PRIMARY KEY);
    ${upTo(1500)} INSERT INTO a SELECT i FROM n`);
  await it.to.conn.execute("CREATE TABLE a (id int CHECK (id < 0))");
  await assertRejects(it.copy, DatabaseError, "(and at least 999 more)");
});

withBoth("a file that appears meanwhile is not replaced", async (it) => {
  await it.pg.conn.execute(SHOP + SHOP_ROWS);
  const onProgress = () => writeFileSync(it.lite.path, "mine");
  await assertRejects(() => it.back({ onProgress }), Error, "has made");
  assertEquals(readFileSync(it.lite.path, "utf8"), "mine");
});

withBoth(
  "a new file is in WAL mode, and a missing source an error",
  async (it) => {
    await assertKind(it.there, "connection", "the file does not exist");
    assertNoFile(it.lite);
    await it.back();
    assertEquals(await column(it.lite, "PRAGMA journal_mode"), ["wal"]);
  },
);

test("copyDatabase() refuses what is no copy between the two", async () => {
  const [lite, pg] = ["sqlite:none.db", "postgres://127.0.0.1:1/none"];
  for (
    const [message, ...args] of [
      ["use VACUUM INTO", lite, lite],
      ["use pg_dump", pg, pg],
      ["name a file", "sqlite::memory:", pg],
      ["a URL must start with", "none.db", pg],
      ['"dryrun" is unknown', lite, pg, { dryrun: true }],
      ["pass true or false", lite, pg, { dryRun: "false" }],
      ["pass a function", lite, pg, { onProgress: true }],
      ["pass an AbortSignal", lite, pg, { signal: {} }],
    ]
  ) await assertRejects(() => copyDatabase(...args), TypeError, message);
});
