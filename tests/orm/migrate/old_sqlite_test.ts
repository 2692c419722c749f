// Histories that were written for SQLite as it is by default: foreign keys off, and
// double quotes around strings.
import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { migrate } from "../../../mod.ts";
import { assertKind } from "../../support/databases.ts";
import { column, NO_TRANSACTION, withFolder, write } from "./fixtures.ts";

const SQLITE = { only: "sqlite" };
const NO_CHECK = "-- mortise:no-foreign-key-check";

withFolder(
  "a file can do without the foreign key check",
  async (conn, folder) => {
    const texts = {
      "2_b.sql":
        "ALTER TABLE parent RENAME TO old; CREATE TABLE parent (id integer PRIMARY KEY); DROP TABLE old",
      "3_c.sql":
        "CREATE TABLE other (id REFERENCES parent); INSERT INTO other VALUES (9)",
    };
    write(folder, {
      "1_a.sql":
        "CREATE TABLE parent (id integer PRIMARY KEY); CREATE TABLE child (id REFERENCES parent)",
    });
    for (const [name, text] of Object.entries(texts)) {
      write(folder, { [name]: text });
      await assertKind(() => migrate(conn, folder), "foreign_key", NO_CHECK);
      write(folder, { [name]: `-- Old\n${NO_CHECK}\n${text}` });
      await assertRejects(
        () => migrate(conn, folder),
        Error,
        `line 2: write "${NO_CHECK}"`,
      );
      await migrate(conn, write(folder, { [name]: `${NO_CHECK}\n${text}` }));
    }
    await migrate(
      conn,
      write(folder, {
        "4_d.sql":
          `${NO_TRANSACTION}${NO_CHECK}\nINSERT INTO other VALUES (8); VACUUM`,
      }),
    );
    assertEquals(await column(conn, "SELECT id FROM other"), [9, 8]);
    await assertKind(
      () => conn.execute("INSERT INTO other VALUES (7)"),
      "foreign_key",
    );
  },
  SQLITE,
);

withFolder(
  "a double-quoted word that is no column is a string",
  async (conn, folder, db) => {
    write(folder, {
      "1_a.sql": `
      CREATE TABLE "t" ("id" integer PRIMARY KEY, "kind" text DEFAULT "new" CHECK ("kind" IN ("new", "kind2", "id2", "it's", "")));
      CREATE TABLE log (note);
      CREATE INDEX i ON t ("id") WHERE "kind" = "new";
      ALTER TABLE "t" ADD COLUMN "size" text DEFAULT "s" CHECK ("size" IN ("s", "m") AND "kind" <> "x");
      CREATE VIEW v AS SELECT "id", "seen" AS state FROM t WHERE "kind" = "it's";
      CREATE TRIGGER added AFTER INSERT ON t BEGIN INSERT INTO log ("note") VALUES ("note"); END;
      CREATE TRIGGER changed BEFORE UPDATE OF kind ON t WHEN new."kind" = "id2" BEGIN SELECT RAISE(ABORT, "not that"); END;
      CREATE TRIGGER gone AFTER DELETE ON t BEGIN INSERT INTO log VALUES ("a ""b"" c"); END;
      INSERT INTO "t" ("id", "kind") VALUES (1, "it's"), (2, "");
      UPDATE t SET "kind" = "kind2" WHERE "kind" = "";
      WITH w AS (SELECT "w1" AS a) INSERT INTO log SELECT "a" || "b" FROM w;
      INSERT INTO log SELECT "" FROM t WHERE id = 1;`,
      "2_b.sql": "ALTER TABLE t RENAME COLUMN size TO width",
    });
    await migrate(conn, folder);
    assertMatch(
      db.warnings.join("\n"),
      /^1_a.sql, line 2: "\w+" is no column[^\n]*$/,
    );
    await conn.execute("INSERT INTO t (id) VALUES (3)");
    assertEquals(
      await column(conn, "SELECT kind || width FROM t ORDER BY id"),
      ["it'ss", "kind2s", "news"],
    );
    assertEquals(await conn.select("SELECT * FROM v"), [{
      id: 1,
      state: "seen",
    }]);
    await assertRejects(
      () => conn.execute("UPDATE t SET kind = 'id2'"),
      Error,
      "not that",
    );
    await assertKind(() => conn.execute("UPDATE t SET width = 'x'"), "check");
    await conn.execute("DELETE FROM t WHERE id = 3");
    assertEquals(await column(conn, "SELECT note FROM log"), [
      "note",
      "note",
      "w1b",
      "",
      "note",
      'a "b" c',
    ]);
  },
  SQLITE,
);

withFolder(
  "a generated column, a column added later and a function keep their double quotes",
  async (conn, folder, db) => {
    write(folder, {
      "1_a.sql": `CREATE TABLE t (n, twice AS (n * 2)); CREATE TABLE log (n);
      ALTER TABLE t ADD more AS ("twice" + 1);
      CREATE VIEW v AS SELECT "more" + "later" AS n FROM t;
      CREATE TRIGGER g AFTER INSERT ON t BEGIN INSERT INTO log SELECT abs("Later") FROM t; END;
      ALTER TABLE t ADD COLUMN "later";
      INSERT INTO t VALUES ("abs"(-1), 10);`,
    });
    await migrate(conn, folder);
    assertEquals(await column(conn, "SELECT n FROM v"), [13]);
    assertEquals(await column(conn, "SELECT n FROM log"), [10]);
    assertEquals(db.warnings, []);
  },
  SQLITE,
);

withFolder(
  "a misspelled column in double quotes loses no data",
  async (conn, folder) => {
    await migrate(
      conn,
      write(folder, {
        "1_a.sql": `CREATE TABLE t (name); INSERT INTO t VALUES ('a');
      CREATE VIEW v AS SELECT "later" FROM t; ALTER TABLE t ADD later DEFAULT 1`,
      }),
    );
    for (
      const text of [
        'CREATE TABLE u (name); INSERT INTO u SELECT "nmae" FROM t; DROP TABLE t',
        `DELETE FROM t WHERE "nmae" <> 'a'`,
        `UPDATE t SET "nmae" = 'b'`,
        'CREATE INDEX i ON t ("nmae")',
      ]
    ) {
      write(folder, { "2_b.sql": text });
      await assertKind(
        () => migrate(conn, folder),
        "other",
        'no such column: "nmae"',
      );
    }
    assertEquals(await column(conn, "SELECT name || later FROM t"), ["a1"]);
    assertEquals(await column(conn, "SELECT * FROM v"), [1]);
  },
  SQLITE,
);
