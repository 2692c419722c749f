// The schemas that SQLite can have, and those that PostgreSQL can have ready.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { DatabaseError } from "../../../mod.ts";
import { copyDatabase } from "../../../orm/copy/mod.ts";
import { assertKind } from "../../support/databases.ts";
import {
  assertNothingIn,
  assertProblems,
  column,
  rows,
  upTo,
  withBoth,
} from "./fixtures.ts";

const CIRCLE = `PRAGMA foreign_keys = OFF;
  CREATE TABLE store (id integer PRIMARY KEY, boss int NOT NULL REFERENCES STAFF);
  CREATE TABLE staff (id integer PRIMARY KEY, store int NOT NULL REFERENCES store (ID),
    mentor int CONSTRAINT "Mentor" REFERENCES staff DEFERRABLE INITIALLY DEFERRED);
  INSERT INTO store VALUES (1, 2); INSERT INTO staff VALUES (1, 1, 2), (2, 1, NULL);`;
const CIRCLE_TABLES = `
  CREATE TABLE store (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, boss int NOT NULL);
  CREATE TABLE staff (id serial PRIMARY KEY, store int NOT NULL REFERENCES store,
    mentor int REFERENCES staff);
  ALTER TABLE store ADD FOREIGN KEY (boss) REFERENCES staff;`;
const KEYS = `SELECT conname || ' ' || pg_get_constraintdef(oid)
  FROM pg_constraint WHERE contype = 'f' ORDER BY conname COLLATE "C"`;

withBoth("keys in a circle are created, and come back", async (it) => {
  await it.lite.conn.execute(CIRCLE);
  assertEquals((await it.there()).leftBehind, []);
  assertEquals(await column(it.pg, KEYS), [
    "Mentor FOREIGN KEY (mentor) REFERENCES staff(id) DEFERRABLE INITIALLY DEFERRED",
    "staff_store_fkey FOREIGN KEY (store) REFERENCES store(id)",
    "store_boss_fkey FOREIGN KEY (boss) REFERENCES staff(id)",
  ]);
  const second = it.another("2");
  await copyDatabase(it.pg.url, second.url);
  await assertKind(
    () => second.conn.execute("DELETE FROM store"),
    "foreign_key",
  );
});

withBoth(
  "keys in a circle that cannot wait are as strict afterwards",
  async (it) => {
    await it.lite.conn.execute(CIRCLE);
    await it.pg.conn.execute(CIRCLE_TABLES);
    const before = await column(it.pg, KEYS);
    await it.there();
    assertEquals(await column(it.pg, KEYS), before);
    const added = "INSERT INTO store (boss) VALUES (1) RETURNING id";
    assertEquals(await column(it.pg, added), [2]);
  },
);

withBoth("a role that owns no table copies, but for a circle", async (it) => {
  await it.lite.conn.execute(CIRCLE);
  await it.pg.conn.execute(`${CIRCLE_TABLES}
    GRANT SELECT, INSERT ON store, staff TO ${it.guest.name}`);
  const copy = (options) => copyDatabase(it.lite.url, it.guest.url, options);
  await assertRejects(copy, DatabaseError, "is part of a circle. Connect as");
  await it.pg.conn
    .execute("ALTER TABLE store ALTER CONSTRAINT store_boss_fkey DEFERRABLE");
  await assertRejects(copy, DatabaseError, "grant SELECT and UPDATE on it");
  await it.pg.conn.execute(
    `GRANT SELECT, UPDATE ON ALL SEQUENCES IN SCHEMA public TO ${it.guest.name}`,
  );
  await copy({ dryRun: true });
  const next = "SELECT nextval('staff_id_seq')";
  assertEquals(await column(it.pg, next), [1]);
  await copy();
  assertEquals(await column(it.pg, next), [3]);
});

withBoth("rows that refer to no row are named", async (it) => {
  await it.lite.conn.execute(
    `${CIRCLE} INSERT INTO staff VALUES (3, 8, 1), (4, 9, 1), (5, 9, 1)`,
  );
  const problems = [
    'table "staff", row (id = 3), column "store": 8 refers to no row of "store" (and 2 more)',
  ];
  await assertProblems(it.there, problems);
  await assertNothingIn(it.pg);
  await it.pg.conn.execute(CIRCLE_TABLES);
  await assertProblems(it.there, problems);
});

withBoth("declared types become PostgreSQL's", async ({ lite, pg, there }) => {
  const types = {
    "INT": "bigint",
    "smallint unsigned": "bigint",
    "TINYINT(1)": "smallint",
    "NVARCHAR(40)": "character varying(40)",
    "CHAR(2)": "character varying(2)",
    "CLOB": "text",
    "FLOAT": "double precision",
    "DECIMAL(10, 2)": "numeric(10,2)",
    "decimal": "numeric",
    "bool": "boolean",
    "datetime(6)": "timestamp without time zone",
    "timestamp with time zone": "timestamp with time zone",
    "DATE": "date",
    "time": "time without time zone",
    "json": "json",
    "JSONB": "jsonb",
    "UUID": "uuid",
    "BLOB": "bytea",
    "int[]": "bigint[]",
    "varchar": "text",
  };
  const columns = Object.keys(types).map((type, i) => `c${i} ${type}`);
  await lite.conn.execute(`CREATE TABLE t (${columns})`);
  await there();
  const query = `SELECT format_type(atttypid, atttypmod) FROM pg_attribute
    WHERE attrelid = 't'::regclass AND attnum > 0 ORDER BY attnum`;
  assertEquals(await column(pg, query), Object.values(types));
});

withBoth("a column without a type gets that of its values", async (it) => {
  await it.lite.conn.execute(`CREATE TABLE t (a, b, c, d BLOB, e);
    INSERT INTO t VALUES (1, 1, 1, 'text', x'00'), (2, 1.5, 'x', NULL, NULL)`);
  assertEquals((await it.there()).notes, [
    'The column "a" of "t" is int8: it holds integer values',
    'The column "b" of "t" is float8: it holds integer and real values',
    'The column "c" of "t" is text: it holds integer and text values',
    'The column "d" of "t" is text: it holds text values',
  ]);
  assertEquals(await rows(it.pg, "SELECT * FROM t ORDER BY a"), [
    [1, 1, "1", "text", new Uint8Array(1)],
    [2, 1.5, "x", null, null],
  ]);
});

withBoth("defaults are read by their column's type", async (it) => {
  await it.lite.conn.execute(`CREATE TABLE t (id integer PRIMARY KEY,
    a boolean DEFAULT 'f', b boolean DEFAULT (1), c text DEFAULT "word", d real DEFAULT -1.5,
    e blob DEFAULT x'01', f text DEFAULT (datetime('now')), g date DEFAULT CURRENT_DATE,
    h integer DEFAULT (unixepoch()), i text DEFAULT '(a\\b)', j text DEFAULT NULL,
    k json DEFAULT '{}', l datetime DEFAULT CURRENT_TIMESTAMP)`);
  assertEquals((await it.there()).leftBehind, []);
  const read = async ({ conn }) => {
    const [row] = await conn.select("INSERT INTO t DEFAULT VALUES RETURNING *");
    const { f, g, h, l, a, ...others } = row;
    for (const time of [Date.parse(`${f}Z`), h * 1000, +new Date(l)]) {
      assert(Math.abs(time - Date.now()) < 600_000);
    }
    assert(Math.abs(Date.parse(g) - Date.now()) < 2 * 86_400_000);
    return { a, others };
  };
  const found = await read(it.pg);
  assertEquals(found.a, false);
  assertEquals(found.others, {
    id: 1,
    b: true,
    c: "word",
    d: -1.5,
    e: new Uint8Array([1]),
    i: "(a\\b)",
    j: null,
    k: {},
  });
});

withBoth("all that is left behind is listed by name", async (it) => {
  await it.lite.conn.execute(`
    CREATE TABLE t (id integer PRIMARY KEY, code text DEFAULT (hex(randomblob(4))),
      email text COLLATE NOCASE UNIQUE ON CONFLICT REPLACE, is_live boolean,
      doc json CHECK (json_valid(doc)), gone int REFERENCES nowhere, until datetime,
      CONSTRAINT short CHECK (length([code]) <= 8 AND code != 'a''b'));
    CREATE UNIQUE INDEX live ON t (lower(email) DESC, id) WHERE is_live = 1 AND until IS NULL;
    CREATE INDEX odd ON t (substr(code, 2));
    CREATE INDEX no_order ON t (doc);
    CREATE VIEW v AS SELECT 1; CREATE VIEW both_have AS SELECT 1;
    CREATE TRIGGER audit AFTER INSERT ON t BEGIN SELECT 1; END;
    CREATE VIRTUAL TABLE search USING fts5(body); INSERT INTO search VALUES ('x');
    CREATE TABLE pair (a text, b int, PRIMARY KEY (b, a)) WITHOUT ROWID;
    ${upTo(100)} INSERT INTO pair SELECT 'k', i FROM n`);
  await it.pg.conn.execute("CREATE VIEW both_have AS SELECT 1");
  const { tables, leftBehind } = await it.there();
  assertEquals(tables.map(({ name, rows }) => [name, rows]), [
    ["pair", 100],
    ["t", 0],
  ]);
  assertEquals(leftBehind.map((it) => it.replace(/: .*/, "")), [
    'trigger "audit" of "t"',
    'view "v"',
    'virtual table "search", with its rows',
    'default of the column "code" of "t"',
    'collation NOCASE of the column "email" of "t"',
    'ON CONFLICT REPLACE on "email" of "t"',
    'check "json_valid(doc)" of "t"',
    'index "no_order" of "t"',
    'index "odd" of "t"',
    'foreign key "gone" of "t"',
  ]);
  assertEquals(
    await column(it.pg, "SELECT pg_get_indexdef('live'::regclass)"),
    [
      "CREATE UNIQUE INDEX live ON public.t USING btree (lower(email) DESC, id) WHERE ((is_live = true) AND (until IS NULL))",
    ],
  );
  const insert = () =>
    it.pg.conn.execute("INSERT INTO t (code) VALUES ('a''b')");
  await assertKind(insert, "check", "short");
});

withBoth("a name that PostgreSQL would cut is refused", async (it) => {
  await it.lite.conn.execute(`CREATE TABLE t (${"é".repeat(32)} int)`);
  await assertRejects(it.there, DatabaseError, "longer than the 63 bytes");
});

withBoth("reading back finds what a trigger has done", async (it) => {
  await it.lite.conn.execute(
    `CREATE TABLE t (id integer PRIMARY KEY, a text, b text);
    CREATE TABLE keyless (a text, n int);
    ${upTo(3000)} INSERT INTO t SELECT i, 'x', 'b' || i FROM n;
    INSERT INTO keyless VALUES ('x', 1), ('x', 1), ('X', 2)`,
  );
  await it.pg.conn.execute(`CREATE TABLE t (id int PRIMARY KEY, a text, b text);
    CREATE TABLE keyless (a text, n int);
    CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF TG_TABLE_NAME = 'keyless' THEN NEW.a = upper(NEW.a);
      ELSIF NEW.id = 5 THEN RETURN NULL;
      ELSIF NEW.id % 1000 = 0 THEN NEW.a = NULL;
      ELSIF NEW.id IN (1, 2) THEN NEW.b = 'b' || 3 - NEW.id;
      END IF;
      RETURN NEW; END $$;
    CREATE TRIGGER meddle BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION meddle();
    CREATE TRIGGER meddle BEFORE INSERT ON keyless FOR EACH ROW EXECUTE FUNCTION meddle()`);
  const error = await assertProblems(() => it.there({ dryRun: true }), [
    'table "keyless", row (a = "x", n = 1), column "a": "x" would become "X" (and 1 more)',
    'table "t", row (id = 1), column "b": "b1" would become "b2" (and 1 more)',
    'table "t", row (id = 5): the target would lack this row',
    'table "t", row (id = 1000), column "a": "x" would become NULL (and 2 more)',
  ]);
  assert(error.message.includes('add it after the copy: "meddle" of "t"'));
});

withBoth("partitions, domains and enums of the target hold", async (it) => {
  await it.lite.conn.execute(
    `CREATE TABLE t (id int PRIMARY KEY, mood text, n int);
    INSERT INTO t VALUES (1, 'ok', 1), (15, 'ok', 2), (2, 'odd', 1), (3, 'ok', 0), (99, 'ok', 1)`,
  );
  await it.pg.conn.execute(`CREATE TYPE mood AS ENUM ('ok');
    CREATE DOMAIN positive AS int CHECK (VALUE > 0);
    CREATE TABLE t (id int, mood mood, n positive) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10);
    CREATE TABLE high PARTITION OF t FOR VALUES FROM (10) TO (20)`);
  await assertProblems(it.there, [
    'table "t", row (id = 2), column "mood": "odd" is no value of the enum',
    'table "t", row (id = 3), column "n": value for domain positive violates check constraint "positive_check"',
    'table "t", row (id = 99): no partition of relation "t" found for row',
  ]);
  await it.lite.conn.execute("DELETE FROM t WHERE id NOT IN (1, 15)");
  await it.there();
  assertEquals(await rows(it.pg, "SELECT * FROM high"), [[15, "ok", 2]]);
});

withBoth("a policy that hides rows stops a copy, either way", async (it) => {
  await it.pg.conn.execute(`CREATE TABLE t (id int); INSERT INTO t VALUES (1);
    ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY nobody ON t USING (false)`);
  await assertRejects(it.back, DatabaseError, "row-level security policy");
  await it.lite.conn.execute(
    "CREATE TABLE t (id int); INSERT INTO t VALUES (2)",
  );
  await assertRejects(it.there, DatabaseError, "row-level security policy");
});

withBoth("a guessed unit that puts a time in 1970 is refused", async (it) => {
  await it.lite.conn.execute("CREATE TABLE t (at datetime)");
  for (
    const [odd, usual] of [
      [2460000.5, 1709287200],
      [20240301, 0],
      // A spreadsheet's count of days, and a year.
      [45352.5, 1],
      [2024, 1709287200],
      [1709287200, 1709287200123],
    ]
  ) {
    await it.lite.conn
      .execute(`DELETE FROM t; INSERT INTO t VALUES (${usual}), (${odd})`);
    await assertRejects(it.there, DatabaseError, `${odd} is a time in 1970`);
  }
  await copyDatabase(`${it.lite.url}&timestampFormat=unix_ms`, it.pg.url);
  assertEquals(await column(it.pg, "SELECT at FROM t ORDER BY at"), [
    new Date(1709287200),
    new Date(1709287200123),
  ]);
});

withBoth("jsonb that would lose a member is refused", async (it) => {
  await it.lite.conn.execute(`CREATE TABLE t (id integer PRIMARY KEY, j jsonb);
    INSERT INTO t VALUES (1, '{"a:":":","b":{"a:":1}}'), (2, '[{"a":1,"a":2}]')`);
  await assertProblems(it.there, [
    'table "t", row (id = 2), column "j": "[{\\"a\\":1,\\"a\\":2}]" has a key twice, of which jsonb would keep one',
  ]);
});

withBoth("a boolean's check is kept, and no default changes", async (it) => {
  await it.lite.conn.execute(`CREATE TABLE t (ok boolean CHECK (ok IN (0, 1)),
    version text DEFAULT 1.0, n text DEFAULT 1, f real DEFAULT 1.0)`);
  assertEquals((await it.there()).leftBehind, [
    'default of the column "version" of "t"',
  ]);
});

withBoth(
  "a table that is named like a part of an index is copied",
  async (it) => {
    await it.lite.conn.execute(`
    CREATE TABLE page_content (body text); INSERT INTO page_content VALUES ('x');
    CREATE VIRTUAL TABLE Page USING fts5(body, CONTENT = 'page_content');
    CREATE TABLE bare_docsize (n int); INSERT INTO bare_docsize VALUES (1);
    CREATE VIRTUAL TABLE bare USING fts5(body, columnsize = 0);
    CREATE VIRTUAL TABLE older USING fts4(body);
    CREATE VIRTUAL TABLE own USING fts5(content, contentless_delete UNINDEXED);
    INSERT INTO own (content) VALUES ('content = y')`);
    assertEquals((await it.there()).tables, [
      { name: "bare_docsize", rows: 1, created: true },
      { name: "page_content", rows: 1, created: true },
    ]);
  },
);
