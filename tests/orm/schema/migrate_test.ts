import { assert, assertEquals, assertRejects } from "@std/assert";
import { mkdirSync, renameSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { getConnection, migrate } from "../../../mod.ts";
import { assertKind } from "../../support/databases.ts";
import {
  column,
  NO_TRANSACTION,
  recorded,
  withFolder,
  write,
} from "./fixtures.ts";

const CREATE = "CREATE TABLE t (n integer PRIMARY KEY);\n";
const insert = (n) => `INSERT INTO t VALUES (${n});\n`;
const values = (conn) => column(conn, "SELECT n FROM t ORDER BY n");
const files = (applied) => applied.map((it) => it.file);

withFolder(
  "migrate() applies files once, in numeric order",
  async (conn, folder) => {
    write(folder, {
      "10_double.sql": "UPDATE t SET n = n * 2",
      "9_fill.sql": insert(4),
      "000_create.sql": CREATE,
      "README.md": "not a migration",
      "._9_fill.sql": "\0\x05\x16",
      "old/1_other.sql": "nonsense",
    });
    const applied = await migrate(conn, folder);
    assertEquals(files(applied), [
      "000_create.sql",
      "9_fill.sql",
      "10_double.sql",
    ]);
    assertEquals(applied.map((it) => it.number), [0, 9, 10]);
    assert(applied.every((it) => it.duration >= 0));
    assertEquals(await migrate(conn, pathToFileURL(folder)), []);
    write(folder, { "20240131235959_more.sql": insert(1) });
    assertEquals((await migrate(conn, folder)).length, 1);
    assertEquals(await values(conn), [1, 8]);
    assertEquals(await recorded(conn), [0, 9, 10, 20240131235959]);
  },
);

withFolder(
  "migrate() writes nothing for an empty folder",
  async (conn, folder) => {
    assertEquals(await migrate(conn, folder), []);
    assertEquals(await conn.getTableNames(), []);
  },
);

withFolder(
  "migrate() picks the file of its dialect",
  async (conn, folder, db) => {
    write(folder, {
      "1_create.sql": CREATE,
      "2_fill.sqlite.sql": insert(1),
      "2_fill.postgres.sql": insert(2),
      "3_more.sql": insert(3),
      "3_more.sqlite.sql": insert(4),
      "4_only.postgres.sql": insert(5),
    });
    await migrate(conn, folder);
    assertEquals(
      await values(conn),
      db.dialect === "sqlite" ? [1, 4] : [2, 3, 5],
    );
    assertEquals(await migrate(conn, folder), []);
  },
);

withFolder(
  "a failing statement names its line and undoes its file",
  async (conn, folder) => {
    const start = `CREATE TABLE u (n int);\n\n-- twice\n${insert(1)}`;
    write(folder, {
      "1_a.sql": CREATE,
      "2_b.sql": start + insert(1),
      "3_c.sql": insert(3),
    });
    const error = await assertKind(
      () => migrate(conn, folder),
      "unique",
      "2_b.sql, line 5: ",
    );
    assertEquals(error.sql, "INSERT INTO t VALUES (1)");
    assertEquals(await conn.getTableNames(), ["mortise_migrations", "t"]);
    assertEquals([await recorded(conn), await values(conn)], [[1], []]);
    write(folder, { "2_b.sql": start });
    assertEquals(files(await migrate(conn, folder)), ["2_b.sql", "3_c.sql"]);
  },
);

withFolder(
  "a syntax error names the line inside its statement",
  async (conn, folder) => {
    write(folder, { "1_a.sql": "SELECT 1;\nSELECT '😀😀😀😀',\n2,\n,3" });
    await assertKind(() => migrate(conn, folder), "other", "1_a.sql, line 4: ");
  },
  { only: "postgres" },
);

withFolder("a failing commit leaves no record", async (conn, folder) => {
  write(folder, {
    "1_a.sql": `${CREATE}
      CREATE TABLE u (n int REFERENCES t DEFERRABLE INITIALLY DEFERRED);
      INSERT INTO u VALUES (1)`,
  });
  await assertKind(() => migrate(conn, folder), "foreign_key", "1_a.sql: ");
  assertEquals(await conn.getTableNames(), []);
});

const put = (more) => (folder) => write(folder, more);
const REFUSALS = [
  [put({ "5_b.sql": insert(6) }), "5_b.sql was edited"],
  [
    (folder) => rmSync(join(folder, "5_b.sql")),
    "5_b.sql was applied, but is gone",
  ],
  [put({ "3_late.sql": "" }), "3_late.sql is new, but number 5"],
  [put({ "07_d.sql": "" }), "both 07_d.sql and 7_c.sql"],
  [put({ "07_c.sql": "" }), "both 07_c.sql and 7_c.sql"],
  [put({ "8_x.sqlite.sql": "", "8_y.postgres.sql": "" }), "same number"],
  ...[
    "schema.sql",
    "8.sql",
    "8-d.sql",
    "V8__d.sql",
    "8_d.down.sql",
    "8_d.postgresql.sql",
    "8_d.sql.txt",
    "1234567890123456_d.sql",
  ].map((name) => [put({ [name]: "" }), `Cannot use ${name}: name it`]),
  [(folder) => mkdirSync(join(folder, "8_d.sql")), "8_d.sql: it is not a file"],
  [(folder) => {
    write(folder, { "8_d.sql": "" });
    truncateSync(join(folder, "8_d.sql"), 16 * 2 ** 20 + 1);
  }, "8_d.sql: it is larger than 16 MiB"],
  ...[
    ["SELECT 1;\nCOMMIT;", "line 2: COMMIT without a BEGIN"],
    ["BEGIN;\nSELECT 1", "line 1: BEGIN without a COMMIT"],
    ["BEGIN;\nROLLBACK", "line 2: the file runs in one transaction"],
    ["BEGIN; END;\nBEGIN; END", "line 2: the file runs in one transaction"],
    [`${NO_TRANSACTION}BEGIN`, "line 2: BEGIN without a COMMIT"],
    ["\nUPDATE t SET n = $1", "line 2: a migration has no values"],
    ["-- mortise:no-transacton\nVACUUM", "line 1: write"],
    [`-- Tidy up\n${NO_TRANSACTION}VACUUM`, "line 2: write"],
    [
      Uint8Array.of(10, 45, 45, 0xe9, 10),
      "line 2: the bytes are not valid UTF-8",
    ],
  ].map(([text, message]) => [put({ "8_d.sql": text }), `8_d.sql, ${message}`]),
];

withFolder(
  "migrate() refuses a faulty folder before any change",
  async (conn, root) => {
    const applied = { "1_a.sql": CREATE, "5_b.sql": insert(5) };
    await migrate(conn, write(join(root, "good"), applied));
    for (const [index, [spoil, message]] of REFUSALS.entries()) {
      const folder = join(root, `${index}`);
      spoil(write(folder, { ...applied, "7_c.sql": insert(7) }));
      await assertRejects(() => migrate(conn, folder), Error, message);
      assertEquals([await recorded(conn), await values(conn)], [[1, 5], [5]]);
    }
  },
);

withFolder(
  "an applied file may be renamed under its number",
  async (conn, folder, db) => {
    await migrate(conn, write(folder, { "1_a.sql": CREATE }));
    renameSync(
      join(folder, "1_a.sql"),
      join(folder, `001_b.${db.dialect}.SQL`),
    );
    assertEquals(await migrate(conn, folder), []);
  },
);

withFolder(
  "a file may have its own BEGIN, COMMIT and savepoints",
  async (conn, folder) => {
    const text = `BEGIN TRANSACTION; ${CREATE} SAVEPOINT s; ${insert(1)}
    ROLLBACK TO s; ${insert(2)} COMMIT;`;
    write(folder, { "1_a.sql": text + insert(2) });
    await assertKind(() => migrate(conn, folder), "unique");
    assertEquals(await conn.getTableNames(), []);
    await migrate(conn, write(folder, { "1_a.sql": text }));
    assertEquals(await values(conn), [2]);
  },
);

withFolder(
  "bodies of triggers and functions keep their semicolons",
  async (conn, folder) => {
    write(folder, {
      "1_a.sql": `${CREATE} CREATE TABLE log (note text)`,
      "2_b.sqlite.sql": `CREATE TRIGGER noted AFTER INSERT ON t BEGIN
      INSERT INTO log VALUES (CASE WHEN new.n > 0 THEN 'a; END;' END);
      INSERT INTO log VALUES ('b?');
    END; ${insert(1)}`,
      "2_b.postgres.sql": `CREATE FUNCTION add(text) RETURNS void LANGUAGE sql
      BEGIN ATOMIC INSERT INTO log VALUES ($1); END;
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $body$ BEGIN
      PERFORM add($$a; END;$$); PERFORM add('b?'); RETURN new;
    END $body$;
    CREATE TRIGGER noted AFTER INSERT ON t FOR EACH ROW
      WHEN ('{"a": 1}'::jsonb ? 'a') EXECUTE FUNCTION note(); ${insert(1)}`,
    });
    await migrate(conn, folder);
    assertEquals(await column(conn, "SELECT note FROM log ORDER BY 1"), [
      "a; END;",
      "b?",
    ]);
  },
);

withFolder(
  "a file without a transaction runs on a pool of one",
  async (_, folder, db) => {
    const conn = db.open({}, db.dialect === "postgres" ? { max: 1 } : {});
    write(folder, {
      "1_a.sql": CREATE,
      "2_b.sql": `${NO_TRANSACTION}BEGIN; ${insert(1)} COMMIT; VACUUM;`,
      "3_c.sql": `${NO_TRANSACTION}VACUUM`,
    });
    assertEquals((await migrate(conn, folder)).length, 3);
    assertEquals(await migrate(conn, folder), []);
    assertEquals(await values(conn), [1]);
  },
);

withFolder(
  "a half-done file stops later runs, and its advice works",
  async (conn, folder) => {
    const text = `${NO_TRANSACTION}${insert(1)}BEGIN;\n${insert(2)}${
      insert(1)
    }COMMIT`;
    write(folder, { "1_a.sql": CREATE, "2_b.sql": text, "3_c.sql": insert(3) });
    const advice = ({ message }, verb) =>
      RegExp(`${verb} .*;`).exec(message)[0];
    const first = await assertKind(
      () => migrate(conn, folder),
      "unique",
      "2_b.sql, line 5",
    );
    const again = await assertRejects(
      () => migrate(conn, folder),
      Error,
      "2_b.sql was interrupted",
    );
    assertEquals(await values(conn), [1]);

    await conn.execute(advice(first, "DELETE"));
    await assertKind(() => migrate(conn, folder), "unique", "2_b.sql, line 2");
    await conn.execute(advice(again, "UPDATE"));
    assertEquals(files(await migrate(conn, folder)), ["3_c.sql"]);
  },
);

withFolder("a file that erases its own record fails", async (conn, folder) => {
  write(folder, { "1_a.sql": `${CREATE} DELETE FROM mortise_migrations` });
  await assertRejects(
    () => migrate(conn, folder),
    Error,
    "was deleted while it ran",
  );
  assertEquals(await conn.getTableNames(), []);
});

withFolder("a file's settings end with the file", async (_, folder, db) => {
  const conn = db.open({}, { max: 1 });
  const read = `SELECT current_setting('search_path') AS path, current_user,
    current_setting('TimeZone') AS zone, current_setting('lock_timeout') AS wait,
    current_setting('client_connection_check_interval') AS check`;
  await conn.execute("SET lock_timeout = '7s'");
  const before = await conn.select(read);
  const dump = `SELECT pg_catalog.set_config('search_path', '', false);
    SET TIME ZONE 'Asia/Tokyo'; SET lock_timeout = 0; SET ROLE pg_monitor;`;
  write(folder, {
    "1_a.sql": dump,
    "2_b.sql": NO_TRANSACTION + dump,
    "3_c.sql": CREATE,
    "4_d.sql": `${NO_TRANSACTION}${dump} SELECT 1 / 0`,
  });
  await assertKind(() => migrate(conn, folder), "other", "division by zero");
  assertEquals(await conn.select(read), before);
  assertEquals(await recorded(conn), [1, 2, 3, 4]);
}, { only: "postgres" });

withFolder("each schema has a history of its own", async (conn, folder, db) => {
  write(folder, { "1_a.sql": CREATE });
  for (const schema of ["one", "two"]) {
    await conn.execute(`CREATE SCHEMA ${schema}`);
    await migrate(db.open({}, { options: `-c search_path=${schema}` }), folder);
    assertEquals(await conn.getTableNames(schema), ["mortise_migrations", "t"]);
  }
}, { only: "postgres" });

withFolder(
  "the history survives a new first schema in the path",
  async (conn, folder) => {
    write(folder, {
      "1_a.sql": "CREATE SCHEMA AUTHORIZATION CURRENT_USER",
      "2_b.sql": CREATE,
    });
    assertEquals((await migrate(conn, folder)).length, 2);
    assertEquals(await migrate(conn, folder), []);
  },
  { only: "postgres" },
);

withFolder(
  "migrate() with nothing to do needs no write",
  async (conn, folder, db) => {
    await migrate(conn, write(folder, { "1_a.sql": CREATE }));
    const settings = db.dialect === "sqlite"
      ? { readonly: true }
      : { options: "-c default_transaction_read_only=on" };
    assertEquals(await migrate(db.open({}, settings), folder), []);
    write(folder, { "2_b.sql": insert(1) });
    await assertKind(
      () => migrate(db.open({}, settings), folder),
      "other",
      "read",
    );
  },
);

withFolder("migrate() works in memory", async (_, folder, { name }) => {
  const conn = getConnection({ filename: ":memory:", engine: name }, {
    nocache: true,
  });
  write(folder, { "1_a.sql": CREATE, "2_b.sql": `${NO_TRANSACTION}VACUUM` });
  const runs = await Promise.all([
    migrate(conn, folder),
    migrate(conn, folder),
  ]);
  assertEquals(runs.map((it) => it.length), [2, 0]);
  await conn.close();
}, { only: "sqlite" });

withFolder("migrate() refuses misuse", async (conn, folder) => {
  const misuses = [
    [() => migrate("sqlite:a.db", folder), "pass what getConnection gives"],
    [() => migrate(conn), "Cannot use undefined as the folder"],
    [() => migrate(conn, ""), "an empty string"],
    [() => migrate(conn, folder, { to: 3 }), '"to" is unknown'],
    [
      () => conn.transaction(() => migrate(conn, folder)),
      "inside a transaction",
    ],
    [
      () => conn.transaction((tx) => migrate(tx, folder)),
      "inside a transaction",
    ],
  ];
  for (const [misuse, message] of misuses) {
    await assertRejects(misuse, TypeError, message);
  }
  await assertRejects(
    () => migrate(conn, join(folder, "nowhere")),
    Error,
    'nowhere": it does not exist',
  );
});

withFolder(
  "a statement that refuses a transaction names the way out",
  async (conn, folder) => {
    write(folder, { "1_a.sql": "VACUUM" });
    await assertKind(
      () => migrate(conn, folder),
      "other",
      NO_TRANSACTION.trim(),
    );
  },
);

withFolder("a pasted no-break space is pointed out", async (conn, folder) => {
  write(folder, { "1_a.sql": CREATE.replace(" ", "\u00a0") });
  await assertKind(() => migrate(conn, folder), "other", "no-break space");
});
