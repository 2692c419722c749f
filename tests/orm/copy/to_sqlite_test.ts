// The schemas that PostgreSQL can have, and those that SQLite can have ready.
import { assertEquals, assertRejects } from "@std/assert";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { DatabaseError, getConnection } from "../../../mod.ts";
import { copyDatabase } from "../../../orm/copy/mod.ts";
import { assertKind } from "../../support/databases.ts";
import {
  assertNoFile,
  assertProblems,
  column,
  rows,
  upTo,
  withBoth,
} from "./fixtures.ts";

withBoth("partitions make one table, and heirs one each", async (it) => {
  await it.pg.conn.execute(`
    CREATE TABLE t (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
    CREATE TABLE high PARTITION OF t DEFAULT;
    CREATE TABLE uses (t int REFERENCES t);
    CREATE TABLE parent (n int); CREATE TABLE heir (m int) INHERITS (parent);
    INSERT INTO t VALUES (1), (11); INSERT INTO parent VALUES (1);
    INSERT INTO heir VALUES (2, 3)`);
  const { tables, leftBehind } = await it.back();
  assertEquals(tables.map(({ name, rows }) => `${name} ${rows}`), [
    "heir 1",
    "parent 1",
    "t 2",
    "uses 0",
  ]);
  assertEquals(leftBehind, [
    'inheritance from the parent "parent" of "heir"',
    'division into the partition "high" of "t"',
    'division into the partition "low" of "t"',
  ]);
  const insert = () => it.lite.conn.execute("INSERT INTO uses VALUES (5)");
  await assertKind(insert, "foreign_key");
});

withBoth("all that SQLite lacks is listed by name", async (it) => {
  await it.pg.conn.execute(`
    CREATE SCHEMA audit; CREATE TABLE audit.log (id int PRIMARY KEY);
    CREATE TYPE mood AS ENUM ('ok', 'it''s');
    CREATE DOMAIN code AS varchar(5) NOT NULL DEFAULT 'none' CHECK (VALUE <> '');
    CREATE SEQUENCE tickets;
    CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, number serial,
      mood mood DEFAULT 'ok', code code, token uuid DEFAULT gen_random_uuid(), ip inet,
      log int REFERENCES audit.log, tags text[] DEFAULT '{}', n numeric DEFAULT -1.5,
      kind varchar(9) CHECK (kind IN ('a', 'b')), CHECK (n > -2 AND mood <> 'it''s'),
      name text COLLATE "C" CONSTRAINT lower_case CHECK (name ~ '^[a-z]'));
    CREATE INDEX by_tag ON t USING gin (tags);
    CREATE UNIQUE INDEX by_name ON t (lower(name)) WHERE kind = 'a';
    CREATE VIEW v AS SELECT 1; CREATE MATERIALIZED VIEW m AS SELECT 1;
    CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
    CREATE TRIGGER touch BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION f();
    CREATE POLICY mine ON t USING (true)`);
  assertEquals((await it.back()).leftBehind, [
    'function "f"',
    'materialized view "m"',
    'policy "mine" of "t"',
    'sequence "tickets"',
    'table of another schema, "audit.log"',
    'view "v"',
    'trigger "touch" of "t"',
    'counter of the column "number" of "t"',
    'default of the column "token" of "t"',
    'type inet of the column "ip" of "t"',
    'check "lower_case" of "t"',
    'foreign key "t_log_fkey" of "t"',
    'collation of the column "name" of "t"',
    'index "by_tag" of "t"',
    'check of the domain "code", on the column "code" of "t"',
  ]);
  const model = it.lite.conn.getModel("t");
  const insert = (row) =>
    model.insert({ number: 1, ...row }, { returning: true });
  const { id, mood, code, tags, n } = await insert({ name: "a", kind: "a" });
  assertEquals([id, mood, code, tags, n], [1, "ok", "none", [], -1.5]);
  await assertKind(() => insert({ name: "A", kind: "a" }), "unique");
  await insert({ name: "A", kind: "b" });
  await assertKind(() => insert({ code: null }), "not_null");
  for (
    const row of [{ mood: "x" }, { mood: "it's" }, { kind: "c" }, { n: -2 }]
  ) {
    await assertKind(() => insert(row), "check");
  }
});

withBoth("the search_path chooses the schema, either way", async (it) => {
  await it.pg.conn.execute(`CREATE SCHEMA "One"; CREATE SCHEMA two;
    CREATE TABLE "One".t (id serial PRIMARY KEY); INSERT INTO "One".t VALUES (7)`);
  const within = (schema) => `${it.pg.url}%20-c%20search_path%3D${schema}`;
  await copyDatabase(within("%22One%22"), it.lite.url);
  await copyDatabase(it.lite.url, within("two"));
  await it.pg.conn.execute("INSERT INTO two.t DEFAULT VALUES");
  assertEquals(await column(it.pg, "SELECT id FROM two.t ORDER BY 1"), [7, 8]);
  const nowhere = () => copyDatabase(it.lite.url, within("none"));
  await assertRejects(nowhere, DatabaseError, "search_path");
});

withBoth("names that differ only in case are refused", async (it) => {
  await it.pg.conn.execute('CREATE TABLE t (n int); CREATE TABLE "T" (n int)');
  await assertRejects(it.back, DatabaseError, "already exists");
  assertNoFile(it.lite);
  await it.lite.conn.execute("CREATE TABLE t (n int)");
  await assertRejects(it.back, DatabaseError, 'would go into "t"');
});

withBoth("rows that a NOT VALID key lets dangle are named", async (it) => {
  await it.pg.conn.execute(`CREATE TABLE a (id int PRIMARY KEY);
    CREATE TABLE b (id int PRIMARY KEY, a int); INSERT INTO b VALUES (1, 5), (2, NULL);
    ALTER TABLE b ADD FOREIGN KEY (a) REFERENCES a NOT VALID`);
  await assertProblems(it.back, [
    'table "b", row (id = 1), column "a": 5 refers to no row of "a"',
  ]);
  assertNoFile(it.lite);
});

withBoth(
  "the target's triggers fire, and its ON CONFLICT drops nothing",
  async (it) => {
    await it.pg.conn.execute(`CREATE TABLE t (id int PRIMARY KEY, body text);
    INSERT INTO t VALUES (1, 'hex bolt'), (2, 'hex bolt')`);
    await it.lite.conn.execute(`
    CREATE TABLE t (id integer PRIMARY KEY, body text UNIQUE ON CONFLICT REPLACE);
    CREATE VIRTUAL TABLE search USING fts5(body);
    CREATE TRIGGER feed AFTER INSERT ON t BEGIN INSERT INTO search VALUES (new.body); END`);
    await assertProblems(it.back, [
      'table "t", row (id = 2), column "body": UNIQUE constraint failed: t.body',
    ]);
    await it.pg.conn.execute("DELETE FROM t WHERE id = 2");
    assertEquals((await it.back()).notes, [
      `The target's triggers "feed" of "t" were in force`,
    ]);
    assertEquals(await rows(it.lite, "SELECT * FROM search('bolt')"), [[
      "hex bolt",
    ]]);
  },
);

withBoth("a trigger that rolls back ends the copy", async (it) => {
  await it.pg.conn.execute(
    "CREATE TABLE t (n int); INSERT INTO t VALUES (1), (2), (3)",
  );
  await it.lite.conn.execute(`CREATE TABLE t (n int);
    CREATE TRIGGER stop BEFORE INSERT ON t WHEN new.n = 2
    BEGIN SELECT RAISE(ROLLBACK, 'not 2'); END`);
  await assertRejects(it.back, DatabaseError, "has rolled back: not 2");
  assertEquals(await rows(it.lite, "SELECT * FROM t"), []);
});

withBoth("a rule that would mean something else is left behind", async (it) => {
  await it.pg.conn.execute(`CREATE TABLE p (a int, b int, UNIQUE (a, b));
    CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY (INCREMENT 10) PRIMARY KEY,
      a int DEFAULT 1.7 UNIQUE DEFERRABLE, b int CONSTRAINT digits CHECK (b::text <> '05'),
      cut text DEFAULT 'abc'::varchar(2), whole numeric DEFAULT 1.5::int,
      price numeric CONSTRAINT exact CHECK (price * 3 = 0.3),
      kept varchar(5) DEFAULT '1.5' CHECK (kept <> ''), CHECK (a + b > 0),
      FOREIGN KEY (a, b) REFERENCES p (a, b) MATCH FULL);
    INSERT INTO t (a, b, price) VALUES (NULL, NULL, 0.1)`);
  assertEquals((await it.back()).leftBehind, [
    'default of the column "a" of "t"',
    'default of the column "cut" of "t"',
    'default of the column "whole" of "t"',
    'check "digits" of "t"',
    'check "exact" of "t"',
    'DEFERRABLE of the key "t_a_key" of "t"',
    'MATCH FULL of the foreign key "t_a_b_fkey" of "t"',
    'step of the counter in the column "id" of "t"',
  ]);
});

withBoth("a table without columns is refused", async (it) => {
  await it.pg.conn.execute("CREATE TABLE t ()");
  await assertRejects(it.back, DatabaseError, '"t" has no column');
});

withBoth(
  "a default that would get another value is left behind",
  async (it) => {
    await it.pg.conn.execute(`CREATE TABLE t (
    digits numeric DEFAULT 0.12345678901234567890123,
    word boolean DEFAULT 'yes'::text::boolean,
    day timestamptz DEFAULT '2024-03-01'::date,
    zoneless timestamptz DEFAULT '2024-03-01 10:30:45'::timestamp,
    a timestamptz DEFAULT '2024-03-01 10:30:45.5+00', b numeric(5, 2) DEFAULT 1.50,
    c real DEFAULT 0.1, d jsonb DEFAULT '{"a": 1}', e int[] DEFAULT '{1,2}',
    f bytea DEFAULT 'a', g interval DEFAULT '1 day', h float8 DEFAULT 1.0,
    i int DEFAULT 1.0, j text DEFAULT 5, k text DEFAULT '\ufffd')`);
    assertEquals(
      (await it.back()).leftBehind.filter((it) => it.startsWith("default")),
      ["digits", "word", "day", "zoneless"]
        .map((name) => `default of the column "${name}" of "t"`),
    );
  },
);

withBoth("text keeps a byte-order mark at the start of a table", async (it) => {
  await it.pg.conn.execute("CREATE TABLE t AS SELECT chr(65279) || 'x' AS a");
  await it.back();
  assertEquals(await column(it.lite, "SELECT hex(a) FROM t"), ["EFBBBF78"]);
});

withBoth(
  "a table is copied whose OID an extension's part has too",
  async (it) => {
    await it.pg.conn.execute("CREATE TABLE t AS SELECT 1 AS n");
    // pg_upgrade keeps the OIDs of tables, and numbers functions anew.
    await using admin = getConnection(it.adminUrl, { nocache: true });
    await admin.execute(`INSERT INTO pg_depend
    SELECT 'pg_proc'::regclass, 't'::regclass, 0, tableoid, oid, 0, 'e'
    FROM pg_extension WHERE extname = 'plpgsql'`);
    assertEquals((await it.back()).tables, [{
      name: "t",
      rows: 1,
      created: true,
    }]);
  },
);

withBoth(
  "a new file in WAL mode is whole though it was being read",
  async (it) => {
    await it.pg.conn.execute("CREATE TABLE t AS SELECT 1 AS n");
    const folder = dirname(it.lite.path);
    const { config } = it.lite.conn;
    let reader, reading;
    const onProgress = () => {
      const name = readdirSync(folder).find((it) => /partial-\w+$/.test(it));
      reader ??= getConnection({ ...config, filename: join(folder, name) });
      reading ??= reader.select("SELECT name FROM sqlite_master").catch(
        () => {},
      );
    };
    try {
      const to = { ...config, pragmas: { journal_mode: "wal" } };
      await copyDatabase(it.pg.url, to, { onProgress });
    } finally {
      await reading;
      await reader?.close();
    }
    assertEquals(await column(it.lite, "SELECT n FROM t"), [1]);
    assertEquals(await column(it.lite, "PRAGMA journal_mode"), ["wal"]);
  },
);

withBoth(
  "a dry run keeps nothing though the journal is to be off",
  async (it) => {
    await it.pg.conn.execute(
      `CREATE TABLE t AS ${upTo(5000)} SELECT i, repeat('x', 100) AS a FROM n`,
    );
    await it.lite.conn.execute("CREATE TABLE t (i int, a text)");
    await it.lite.conn.close();
    const pragmas = { JOURNAL_MODE: "off", cache_size: 5 };
    await copyDatabase(it.pg.url, { ...it.lite.conn.config, pragmas }, {
      dryRun: true,
    });
    const file = it.another("");
    assertEquals(await column(file, "PRAGMA journal_mode"), ["wal"]);
    assertEquals(await column(file, "PRAGMA integrity_check"), ["ok"]);
    assertEquals(await column(file, "SELECT count(*) FROM t"), [0]);
  },
);
