// A dump as the first migration. The texts have the form that the programs write.
import { assertEquals, assertRejects } from "@std/assert";
import { migrate } from "../../../mod.ts";
import { column, recorded, withFolder, write } from "./fixtures.ts";

const SQLITE_DUMP = `PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE child(id REFERENCES parent);
INSERT INTO child VALUES(1);
CREATE TABLE parent(id integer PRIMARY KEY AUTOINCREMENT);
INSERT INTO parent VALUES(1);
PRAGMA writable_schema=ON;
INSERT INTO sqlite_schema(type,name,tbl_name,rootpage,sql)VALUES('table','f','f',0,'CREATE VIRTUAL TABLE f using fts5(t)');
CREATE TABLE IF NOT EXISTS 'f_data'(id INTEGER PRIMARY KEY, block BLOB);
INSERT INTO f_data VALUES(1,X'0101');
INSERT INTO f_data VALUES(10,X'000000000101010001010101');
INSERT INTO f_data VALUES(137438953473,X'0000000e063068656c6c6f01020204');
CREATE TABLE IF NOT EXISTS 'f_idx'(segid, term, pgno, PRIMARY KEY(segid, term)) WITHOUT ROWID;
INSERT INTO f_idx VALUES(1,X'',2);
CREATE TABLE IF NOT EXISTS 'f_content'(id INTEGER PRIMARY KEY, c0);
INSERT INTO f_content VALUES(1,'hello');
CREATE TABLE IF NOT EXISTS 'f_docsize'(id INTEGER PRIMARY KEY, sz BLOB);
INSERT INTO f_docsize VALUES(1,X'01');
CREATE TABLE IF NOT EXISTS 'f_config'(k PRIMARY KEY, v) WITHOUT ROWID;
INSERT INTO f_config VALUES('version',4);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('parent',7);
CREATE VIEW v AS SELECT "t", "x" AS mark FROM f;
PRAGMA writable_schema=OFF;
COMMIT;
`;

withFolder(
  "the output of sqlite3 .dump loads, with a full-text table",
  async (conn, folder) => {
    write(folder, { "1_dump.sql": `${SQLITE_DUMP}SELEC` });
    await assertRejects(() => migrate(conn, folder), Error, "syntax error");
    assertEquals(await conn.getTableNames(), []);
    await migrate(
      conn,
      write(folder, {
        "1_dump.sql": SQLITE_DUMP,
        "2_b.sql":
          "INSERT INTO f VALUES ('hello again'); INSERT INTO parent DEFAULT VALUES",
      }),
    );
    assertEquals(
      await column(conn, "SELECT t FROM f('hello') ORDER BY rowid"),
      ["hello", "hello again"],
    );
    assertEquals(await column(conn, "SELECT mark FROM v"), ["x", "x"]);
    assertEquals(await column(conn, "SELECT id FROM parent"), [1, 8]);
    assertEquals(await column(conn, "PRAGMA integrity_check"), ["ok"]);
    await assertRejects(
      () => conn.execute("DELETE FROM sqlite_master"),
      Error,
      "may not be modified",
    );
  },
  { only: "sqlite" },
);

const PG_DUMP = `--
-- PostgreSQL database dump
--

\\restrict aB3

SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.t (s text);
INSERT INTO public.t VALUES ('a\r\nb\r
\\restrict other
-- Down Migration
');

\\unrestrict aB3

`;

withFolder(
  "the output of pg_dump --inserts loads, with every character",
  async (conn, folder) => {
    write(folder, {
      "1_dump.sql": PG_DUMP,
      "2_b.sql": "INSERT INTO t VALUES ('z')",
    });
    await migrate(conn, folder);
    assertEquals(await column(conn, "SELECT s FROM t ORDER BY s"), [
      "a\r\nb\r\n\\restrict other\n-- Down Migration\n",
      "z",
    ]);
    assertEquals(await recorded(conn), [1, 2]);
    write(folder, { "1_dump.sql": PG_DUMP.replace(/\r\n?|\n/g, "\r\n") });
    assertEquals(await migrate(conn, folder), []);
  },
  { only: "postgres" },
);

withFolder(
  "a dump that has the history itself is explained",
  async (conn, folder) => {
    write(folder, { "1_dump.sql": "CREATE TABLE mortise_migrations (n int)" });
    await assertRejects(
      () => migrate(conn, folder),
      Error,
      "Leave that table out",
    );
  },
);
