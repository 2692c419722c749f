// The names and the order of other tools' files.
import {
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { migrate } from "../../../mod.ts";
import { createMigration } from "../../../orm/migrate/new_file.ts";
import { inTempFolder, test } from "../../support/harness.ts";
import {
  column,
  CREATE,
  files,
  insert,
  journal,
  mortise,
  recorded,
  values,
  withFolder,
  write,
} from "./fixtures.ts";

const DROP = "DROP TABLE t;";
/** Three files that leave 7 in `t`, but only in this order. */
const STEPS = [
  CREATE + insert(2),
  "UPDATE t SET n = n * 3",
  "UPDATE t SET n = n + 1",
];
const inOrder = (names) =>
  Object.fromEntries(names.map((name, at) => [name, STEPS[at]]));

/** The three files in order, those that must not run, and the next file's name. */
const LAYOUTS = {
  "golang-migrate and sqlx": [
    ["000001_a.up.sql", "000002_v1.2.up.sql", "000010_c.up.sql"],
    { "000001_a.down.sql": DROP, "000010_c.down.sql": DROP },
    /000011_next\.sql$/,
  ],
  "up and down in the name": [
    ["1_a_up.sql", "2_b.sql", "3_shut_down.sql"],
    { "1_a_down.sql": DROP, "2_b.rollback.sql": DROP },
    /4_next\.sql$/,
  ],
  "node-pg-migrate": [
    [
      "1600000000000_a.sql",
      "20200913122640001_b.sql",
      "20200913122640002_c.sql",
    ],
    {},
    /\b20\d{15}_next\.sql$/,
  ],
  "Prisma": [
    [
      "0_init/migration.sql",
      "20240101000000_b/migration.sql",
      "20240101000000_c/migration.sql",
    ],
    {
      "migration_lock.toml": "",
      "0_init/down.sql": DROP,
      "seed.sql": DROP,
      "old/a.sql": DROP,
    },
    /\b20\d{12}_next.migration\.sql$/,
  ],
  "Prisma, sorted as text": [
    ["1_a/migration.sql", "20_b/migration.sql", "3_c/migration.sql"],
    {},
    /4_next.migration\.sql$/,
  ],
  "Diesel": [
    [
      "00000000000000_a/up.sql",
      "2019-01-31-120000-0000_b/up.sql",
      "20190201000000_c/up.sql",
    ],
    { "00000000000000_a/down.sql": DROP },
    /\b20\d{12}_next.up\.sql$/,
  ],
  "Flyway": [
    ["V1__a.sql", "V1.2__b.sql", "V1_10__c.sql"],
    { "U1.2__b.sql": DROP, "old/V0__a.sql": DROP },
    /V2__next\.sql$/,
  ],
  "Flyway in subfolders": [
    ["b/V1__a.sql", "a/V02__b.sql", "a/R__c.sql"],
    {},
    /a.V03__next\.sql$/,
  ],
  "Drizzle": [
    ["0000_a.sql", "0002_b.sql", "0001_c.sql"],
    { ...journal("0000_a", "0002_b", "0001_c"), "0001_left_over.sql": DROP },
    /0003_next\.sql$/,
  ],
  "Drizzle with one number twice": [
    ["0000_a.sql", "0001_z.sql", "0001_c.sql"],
    journal("0000_a", "0001_z", "0001_c"),
    /0002_next\.sql$/,
  ],
  "Play": [["1.sql", "2.sql", "10.sql"], {}, /11-next\.sql$/],
  "sql-migrate": [["1-a.sql", "2-b.sql", "10-c.sql"], {}, /11-next\.sql$/],
  "Postgrator": [
    ["001.do.sql", "002.do.b.sql", "003.do.sql"],
    { "002.undo.b.sql": DROP },
    /004\.do\.next\.sql$/,
  ],
  "MyBatis": [
    ["1_a.sql", "2_b.sql", "3_c.sql"],
    { "bootstrap.sql": "-- // Nothing yet\n", "onabort.sql": DROP },
    /4_next\.sql$/,
  ],
};

for (const [tool, [names, others, next]] of Object.entries(LAYOUTS)) {
  withFolder(
    `a folder runs in order, and goes on: ${tool}`,
    async (conn, folder) => {
      write(folder, { ...inOrder(names), ...others });
      assertEquals(files(await migrate(conn, folder)), names);
      assertEquals(await values(conn), [7]);
      assertEquals(await migrate(conn, folder), []);
      assertMatch(createMigration(folder, "next"), next);
      assertEquals((await migrate(conn, folder)).length, 1);
    },
  );
}

test("new refuses a file that its folder would misread", () =>
  inTempFolder((folder) => {
    write(folder, { "9_a/migration.sql": "" });
    assertThrows(
      () => createMigration(folder, "b"),
      Error,
      "would run before 9_a",
    );
    assertThrows(
      () => createMigration(folder, "b.sqlite"),
      Error,
      "for one database",
    );
  }));

withFolder("SQL that is not understood is an error", async (conn, root) => {
  const folders = [
    [
      { "postgres/1_a.sql": "" },
      "SQL such as postgres/1_a.sql. Name the subfolder",
    ],
    [{ "sqlite/1_a/up.sql": "" }, "SQL such as sqlite/1_a/up.sql"],
    [{ "1_a/down.sql": "" }, "SQL such as 1_a/down.sql"],
    [{ "schema.sql": "" }, "Cannot use schema.sql: name it"],
    [{ "1_a.down.sql": "" }, "If it undoes a file that is gone"],
    [{ "1_a.js": "" }, "1_a.js does not run"],
    [
      { "1_a/up.sql": "", "2_b/upp.sql": "" },
      "2_b/upp.sql: name it <number>_<name>/up.sql",
    ],
    [
      { "V1__a.sql": "", "V2_b.sql": "" },
      "V2_b.sql: name it V<number>__<name>.sql",
    ],
    [{ "1_a/up.sql": "", "seed/up.sql": "" }, "Cannot use seed/up.sql"],
    [{ "V1__a.sql": "", "afterMigrate.sql": "" }, "callbacks do not run"],
    [{ "V1__a.sql": "", "B1__a.sql": "" }, "Flyway's baseline file"],
    [{ "V1__a.sql": "", "V1.0__b.sql": "" }, "same number"],
    [{ "h2/V1__a.sql": "", "pg/V1__a.sql": "" }, "same number"],
    [{ "1_a.sql": "", "bootstrap.sql": CREATE }, "name it 0_bootstrap.sql"],
    [
      { "0_a.sql": "", ...journal("0_a", "1_b") },
      "Cannot find 1_b.sql, which meta",
    ],
    [{ "0_a.sql": "", "meta/_journal.json": "<<<<<<<" }, "it is not JSON"],
    [
      { "1_a.sql": CREATE, "2_b.go": "", "3_c.sql": "-- +goose Up" },
      "3_c.sql: it follows 2_b.go",
    ],
  ];
  for (const [index, [contents, message]] of folders.entries()) {
    const folder = write(join(root, `${index}`), contents);
    await assertRejects(() => migrate(conn, folder), Error, message);
  }
  assertEquals(await conn.getTableNames(), []);
});

withFolder(
  "a file that its own tool would treat otherwise is warned of",
  async (conn, folder, db) => {
    write(folder, {
      "0_a.sql": CREATE,
      "1_b.js": "",
      "2_c.sql": insert(2),
      ...journal("0_a"),
    });
    await migrate(conn, folder);
    await migrate(conn, folder);
    assertEquals(await values(conn), [2]);
    assertEquals(db.warnings.length, 2);
    assertMatch(
      db.warnings.join(),
      /1_b.js does not run.*2_c.sql is not in meta/,
    );
  },
);

withFolder(
  "the command warns of hidden files and of dates, even with nothing to apply",
  async (conn, root, db) => {
    const cases = [
      [
        { "V1__a.sql": "", "more/V2__b.sql": "" },
        "more/V2__b.sql does not run",
      ],
      [
        { "1_a.sql": "", "0_b/migration.sql": "" },
        "0_b/migration.sql does not run",
      ],
      [
        { "1_a.sql": "", "20231231120000_b.sql": "", "20240101_c.sql": "" },
        "20240101_c.sql runs before 20231231120000_b.sql",
      ],
    ];
    for (const [index, [contents, warning]] of cases.entries()) {
      const folder = write(join(root, `${index}`), contents);
      await migrate(conn, folder);
      const { stdout, stderr } = await mortise([
        "migrate",
        "--dir",
        folder,
        "--database",
        db.url,
      ]);
      assertEquals(stdout, "Nothing to apply\n");
      assertStringIncludes(stderr, warning);
    }
  },
);

withFolder(
  "a repeatable file runs last, and again after each change",
  async (conn, folder) => {
    const run = async (more) => files(await migrate(conn, write(folder, more)));
    assertEquals(
      await run({ "R__b.sql": insert(1), "R__a.sql": "", "V1__a.sql": CREATE }),
      ["V1__a.sql", "R__a.sql", "R__b.sql"],
    );
    assertEquals(await run({ "V2__b.sql": "" }), ["V2__b.sql"]);
    await assertRejects(() => run({ "R__b.sql": insert(1) + insert(2) }));
    assertEquals(await run({ "R__b.sql": insert(1) }), []);
    assertEquals(await run({ "R__b.sql": insert(2) }), ["R__b.sql"]);
    rmSync(join(folder, "R__b.sql"));
    assertEquals(await run({}), []);
    assertEquals(await values(conn), [1, 2]);
  },
);

withFolder(
  "a dotted version is guarded like any other",
  async (conn, folder) => {
    const run = (more) => migrate(conn, write(folder, more));
    await run({ "V1__a.sql": CREATE, "V1.2__b.sql": insert(1) });
    // Users' databases hold this number.
    assertEquals(await recorded(conn), [-2 - 0x77ac319bfe19, 1]);
    assertEquals(
      await column(conn, "SELECT name FROM mortise_migrations ORDER BY number"),
      ["V1.2__b.sql", "a"],
    );
    await assertRejects(
      () => run({ "V1.2__b.sql": "" }),
      Error,
      "V1.2__b.sql was edited",
    );
    rmSync(join(folder, "V1.2__b.sql"));
    await assertRejects(
      () => run({}),
      Error,
      "V1.2__b.sql was applied, but is gone",
    );
    assertEquals(await run({ "V01_2_0__renamed.sql": insert(1) }), []);
    await assertRejects(
      () => run({ "V1.1__c.sql": "" }),
      Error,
      "but number 1.2 is applied",
    );
  },
);

withFolder(
  "a file stays applied when another comes to share its number",
  async (conn, folder) => {
    const run = async (more) =>
      files(await migrate(conn, write(folder, more), { outOfOrder: true }));
    await run({ "1_m/migration.sql": CREATE });
    assertEquals(
      await run({
        "1_a/migration.sql": insert(1),
        "1_z/migration.sql": insert(2),
      }),
      ["1_a/migration.sql", "1_z/migration.sql"],
    );
    assertEquals(await run({}), []);
    assertEquals(await values(conn), [1, 2]);
  },
);

withFolder(
  "a file that is out of order is applied on request",
  async (conn, cwd, db) => {
    const folder = join(cwd, "migrations");
    await migrate(
      conn,
      write(folder, { "1_a.sql": CREATE, "5_e.sql": insert(5) }),
    );
    write(folder, {
      "2_b.sql": insert(2),
      "3_c.sql": insert(3),
      "6_f.sql": insert(6),
    });
    await assertRejects(
      () => migrate(conn, folder),
      Error,
      "pass --out-of-order, or outOfOrder: true",
    );
    await assertRejects(
      () => migrate(conn, folder, { outOfOrder: "no" }),
      TypeError,
      "true or false",
    );
    const runs = await Promise.all(
      [conn, db.open({ nocache: true })].map((it) =>
        migrate(it, folder, { outOfOrder: true })
      ),
    );
    assertEquals(files(runs.flat()).sort(), ["2_b.sql", "3_c.sql", "6_f.sql"]);
    assertEquals(await migrate(conn, folder), []);

    write(folder, { "4_d.sql": insert(4) });
    const { stdout } = await mortise([
      "migrate",
      "--out-of-order",
      "--database",
      db.url,
    ], { cwd });
    assertMatch(stdout, /^Applied 4_d.sql/);
    assertEquals(await values(conn), [2, 3, 4, 5, 6]);
    write(folder, { "0_z.sql": "", "4_d.sql": "" });
    await assertRejects(
      () => migrate(conn, folder, { outOfOrder: true }),
      Error,
      "4_d.sql was edited",
    );
  },
);
