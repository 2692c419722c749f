import {
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { join } from "node:path";
import { perform, receivers } from "../../../conn/internal.ts";
import { migrate } from "../../../mod.ts";
import { baseline } from "../../../orm/migrate/baseline.ts";
import {
  CREATE,
  files,
  insert,
  journal,
  mortise,
  recorded,
  reset,
  values,
  withFolder,
  write,
} from "./fixtures.ts";

const record = (conn, folder, upTo) =>
  perform(
    receivers.get(conn),
    undefined,
    (call) => baseline(call, folder, upTo),
  );
const empty = (names) => Object.fromEntries(names.map((name) => [name, ""]));

const PLAIN = ["1_a.sql", "02_b.sql", "3_c.sql"];
const FLYWAY = ["V1__a.sql", "V1_1__b.sql", "V2__c.sql", "R__d.sql"];
const NOW = "CURRENT_TIMESTAMP";

/** For each tool: its table, its files, and rows with the files that they record. */
const TOOLS = [
  [
    "Prisma",
    "_prisma_migrations (migration_name text, started_at int, finished_at timestamp, rolled_back_at timestamp)",
    ["1_a/migration.sql", "1_b/migration.sql", "2_c/migration.sql"],
    [
      [
        `('1_a', 1, NULL, ${NOW}), ('1_a', 2, ${NOW}, NULL), ('1_b', 3, NULL, ${NOW})`,
        [0],
      ],
      [`('1_a', 1, ${NOW}, NULL), ('2_c', 2, ${NOW}, NULL)`, [0, 2]],
      [`('1_a', 1, ${NOW}, NULL), ('1_b', 2, NULL, NULL)`, "has 1_b as failed"],
    ],
  ],
  ["Drizzle", "__drizzle_migrations (hash text, created_at numeric)", PLAIN, [[
    "('', 1000), ('', 1002)",
    [0, 2],
  ]]],
  ["Drizzle", "drizzle.__drizzle_migrations (hash text, created_at bigint)", [
    "20240101000000_a/migration.sql",
    "20240101000001_b/migration.sql",
  ], [["('', 1704067200000)", [0]]]],
  ["Diesel", "__diesel_schema_migrations (version varchar(50))", [
    "00000000000000_a/up.sql",
    "2024-01-31-120000-0000_b/up.sql",
    "2024-02-01-000000_c/up.sql",
  ], [["('00000000000000'), ('202401311200000000')", [0, 1]]]],
  ["sqlx", "_sqlx_migrations (version bigint, success boolean)", PLAIN, [
    ["(1, true), (2, true)", [0, 1]],
    ["(1, true), (2, false)", "has 2 as failed"],
  ]],
  [
    "golang-migrate",
    "schema_migrations (version bigint, dirty boolean)",
    PLAIN,
    [
      ["(2, false)", [0, 1]],
      ["(2, true)", "has 2 as failed"],
      ["(4, false)", "does not point to one file"],
    ],
  ],
  ["dbmate", "schema_migrations (version varchar(128))", PLAIN, [
    ["('02'), ('3'), ('9')", [1, 2]],
    [
      "('9')",
      "no file of the folder is applied according to schema_migrations (dbmate)",
    ],
  ]],
  ["Supabase", "supabase_migrations.schema_migrations (version text)", PLAIN, [[
    "('1')",
    [0],
  ]]],
  [
    "goose",
    "goose_db_version (id int, version_id bigint, is_applied boolean)",
    PLAIN,
    [
      ["(1, 0, true), (2, 1, true), (4, 2, false), (3, 2, true)", [0]],
    ],
  ],
  [
    "Flyway",
    "flyway_schema_history (installed_rank int, version text, script text, type text, success boolean)",
    FLYWAY,
    [
      [
        "(0, NULL, '', 'SCHEMA', true), (1, '1', '', 'SQL', true), (2, '1.1', '', 'SQL', true), (3, NULL, 'R__d.sql', 'SQL', true)",
        [0, 1],
      ],
      [
        "(1, '1.5', '', 'BASELINE', true), (2, '2', '', 'SQL', true), (3, '2', '', 'UNDO_SQL', true)",
        [0, 1],
      ],
      [
        "(1, '1', '', 'SQL', true), (2, '2', '', 'SQL', true), (3, '2', '', 'DELETE', true)",
        [0],
      ],
      [
        "(1, '1', '', 'SQL', true), (2, '1.1', '', 'SQL', false)",
        "has 1.1 as failed",
      ],
    ],
  ],
  ["tern", "schema_version (version int)", PLAIN, [
    ["(2)", [0, 1]],
    ["(0)", "no file of the folder is applied"],
    ["(1), (3)", "does not point to one file"],
  ]],
  ["node-pg-migrate", "pgmigrations (name text)", PLAIN, [["('02_b')", [1]]]],
  ["sql-migrate", "gorp_migrations (id text)", PLAIN, [["('1_a.sql')", [0]]]],
  ["Play", "play_evolutions (id int, state text)", ["1.sql", "2.sql"], [
    ["(1, 'applied')", [0]],
    ["(1, 'applied'), (2, 'applying_down')", "has 2 as failed"],
  ]],
  [
    "MyBatis",
    "CHANGELOG (ID numeric(20,0), APPLIED_AT text, DESCRIPTION text)",
    PLAIN,
    [["(1, '', '')", [0]]],
  ],
];

withFolder(
  "baseline records what another tool has applied, and nothing else",
  async (conn, root, db) => {
    for (const [index, [tool, definition, names, cases]] of TOOLS.entries()) {
      const [table] = definition.split(" ");
      if (table.includes(".")) {
        if (db.dialect === "sqlite") continue;
        await conn.execute(`CREATE SCHEMA ${table.split(".")[0]}`);
      }
      const folder = write(join(root, `${index}`), empty(names));
      if (tool === "Drizzle" && names === PLAIN) {
        write(
          folder,
          journal("1_a", "02_b", "3_c"),
        );
      }
      for (const [rows, expected] of cases) {
        await conn.execute(
          `CREATE TABLE ${definition}; INSERT INTO ${table} VALUES ${rows}`,
        );
        if (typeof expected === "string") {
          await assertRejects(() => record(conn, folder), Error, expected);
          assertEquals((await conn.getTableNames()).length, 1);
        } else {
          assertEquals((await record(conn, folder)).source.tool, tool);
          assertEquals(
            files(await migrate(conn, folder, { outOfOrder: true })),
            names.filter((_, at) => !expected.includes(at)),
            rows,
          );
        }
        await conn.execute(`DROP TABLE ${table}`);
        await reset(conn);
      }
    }
  },
);

withFolder("baseline guesses at nothing", async (conn, folder) => {
  write(folder, empty(PLAIN));
  await conn.execute(
    "CREATE TABLE changelog (id int); INSERT INTO changelog VALUES (1)",
  );
  await assertRejects(() => record(conn, folder), Error, "found no history");
  await assertRejects(
    () => record(conn, folder, "4"),
    Error,
    "has the number 4",
  );
  await conn.execute(
    `CREATE TABLE schema_version (version int); INSERT INTO schema_version VALUES (1);
    CREATE TABLE pgmigrations (name text); INSERT INTO pgmigrations VALUES ('3_c')`,
  );
  await assertRejects(() => record(conn, folder), Error, "each have a history");
  await record(conn, folder, "1");
  write(folder, { "1_a.sql": CREATE });
  await assertRejects(
    () => record(conn, folder, "2"),
    Error,
    "1_a.sql was edited",
  );
  assertEquals(await recorded(conn), [1]);
});

withFolder(
  "mortise baseline says what it read, recorded and left",
  async (conn, cwd, db) => {
    const run = (...args) => mortise([...args, "--database", db.url], { cwd });
    write(join(cwd, "migrations"), {
      "1_a.sql": CREATE,
      "2_b.sql": insert(2),
      "3_c.sql": insert(3),
      "4_d.sql": insert(4),
    });
    await conn.execute(`${CREATE} CREATE TABLE schema_migrations (version text);
    INSERT INTO schema_migrations VALUES ('0'), ('1'), ('3')`);
    assertStringIncludes(
      (await run("migrate")).stderr,
      'see "mortise baseline"',
    );
    assertEquals((await run("baseline")).stdout.split("\n"), [
      "Read the history of dbmate in schema_migrations",
      'Passed over 0, which has no SQL file in "migrations"',
      "Recorded 1_a.sql as applied",
      "Recorded 3_c.sql as applied",
      'Left 2_b.sql for "migrate --out-of-order": it was not applied, though a later file was',
      'Left 4_d.sql for "migrate"',
      "",
    ]);
    assertMatch(
      (await run("baseline", "003")).stdout,
      /^Recorded 2_b.sql as applied\nLeft 4_d/,
    );
    assertMatch((await run("baseline", "3")).stdout, /^Nothing to record/);
    await run("migrate");
    assertEquals(await values(conn), [4]);
  },
);
