// The comments by which other tools divide a file.
import { assertEquals, assertRejects } from "@std/assert";
import { join } from "node:path";
import { migrate } from "../../../mod.ts";
import { assertKind } from "../../support/databases.ts";
import {
  column,
  CREATE,
  insert,
  reset,
  values,
  withFolder,
  write,
} from "./fixtures.ts";

const UP = CREATE + insert(1);
/** An undo part need not even be SQL that can be split. */
const DOWN = "DROP TABLE t;\nit's $1 /*\n";
const PAIRS = [
  ["-- +goose Up", "-- +goose Down"],
  ["-- +migrate Up", "-- +migrate Down notransaction"],
  ["-- migrate:up", "-- migrate:down transaction:false"],
  ["-- Up Migration", "-- Down Migration: drops it"],
  ["", "-- Down Migration"],
  ["# Ann's table\n#\n\n# --- !Ups", "# --- !Downs"],
  ["-- !Ups", "-- !Downs"],
  ["", "-- !Downs"],
  ["", "---- create above / drop below ----"],
  ["-- // Create t", "-- //@UNDO"],
  ["", "--// @UNDO"],
  ["--------\n-- Up\n--------", "--------\n-- Down\n--------"],
];
const SPELLINGS = [
  (text) => text,
  (text) => `\ufeff${text.replaceAll("\n", " \t\r\n")}`,
  (text) => text.toUpperCase(),
  (text) => text.toLowerCase(),
  (text) => text.replace(/^-- /gm, "--"),
  (text) => text.replaceAll(" ", "  ").replace(/^/gm, "\t"),
];

/** Runs `check` on each of `cases`, with a folder of its own and an empty database. */
async function each(conn, root, cases, check) {
  for (const [index, it] of cases.entries()) {
    const run = (files) => migrate(conn, write(join(root, `${index}`), files));
    await check(run, it);
    await reset(conn);
  }
}

withFolder(
  "an undo part never runs, however its marker is typed",
  (conn, root) => {
    const texts = PAIRS.flatMap(([up, down]) => [
      ...SPELLINGS.map((spell) => spell(`${up}\n${UP}${down}\n${DOWN}`)),
      ...up.includes("-- Up\n")
        ? []
        : [`${up}\n${UP.slice(0, -2)}\n${down}\n${DOWN}`],
    ]);
    return each(conn, root, texts, async (run, text) => {
      await run({ "1_a.sql": text });
      assertEquals(await values(conn), [1], text);
    });
  },
);

withFolder(
  "forward parts may follow an undo part, and keep their lines",
  async (conn, folder) => {
    const text =
      `-- migrate:down\nDROP TABLE t;\n-- migrate:up\n${UP}-- migrate:down\nDROP TABLE t;\n-- migrate:up\n`;
    write(folder, { "1_a.sql": text + insert(1) });
    await assertKind(
      () => migrate(conn, folder),
      "unique",
      "1_a.sql, line 9: ",
    );
    await migrate(conn, write(folder, { "1_a.sql": text + insert(2) }));
    assertEquals(await values(conn), [1, 2]);
  },
);

withFolder(
  "a comment that only looks like a marker is refused with its line",
  (conn, root) => {
    const comments = [
      "-- ROLLBACK",
      "-- undo:",
      "-- === DOWN ===",
      "/* Down */",
      "-- @down",
      "-- +down",
      "-- goose down",
      "-- +goose Down now",
      "-- migrate:down",
      "-- Down migration is below",
      "-- @UNDO",
      "-- !Down",
      "-- drop below",
      "---- create above / drop bellow ----",
      "-- +goose Dwon",
      "-- migrate:dwn",
      "-- DOWN (rollback)",
      "-- Down: remove t",
      "-- ROLLBACK SQL",
      "-- Rollback script",
      "-- migration: down",
      "SELECT 1; -- Down Migration",
      "-- +micrate Down",
      "-- other:down",
      "/*\n * DOWN\n */",
      "-- Rollback\n-- SELECT 1;",
    ];
    const texts = ["", "-- +migrate Up "].flatMap((up) =>
      comments.map((it) => `${up}\n${UP}${it}\nDROP TABLE t;`)
    );
    return each(conn, root, texts, (run, text) =>
      assertRejects(
        () => run({ "1_a.sql": text }),
        Error,
        "1_a.sql, line 4: migrations only go forward",
      ));
  },
);

withFolder("words that mark nothing stay harmless", (conn, root) => {
  const texts = [
    `-- Rollback:\n--   DROP TABLE t;\n${UP}`,
    `BEGIN;\n${UP}-- Rollback\n-- DROP TABLE t;\nCOMMIT;`,
    `CREATE TABLE t (\n-- up\nn int,\n-- down\nm int);\nINSERT INTO t VALUES (1, 2)`,
    `${CREATE}SELECT '\n-- Down Migration\n';\n/*\n-- //@UNDO\n*/\n${
      insert(1)
    }`,
    `${CREATE}-- Undo what the last release did\n${insert(1)}`,
    `${CREATE}-- Up\n${insert(1)}`,
    ...[
      "migrate downloads",
      "Migration: undo it",
      "rollback",
      "Down migration: none",
    ].map((title) => `-- ${title}\n${UP}`),
    ...[
      "Keys are off for the DROP below.",
      "Ask ops@down.example",
      "rollback plan",
      "Rollback:\n--   DROP TABLE t;\n",
    ].map((note) => `${CREATE}-- ${note}\n${insert(1)}`),
    `${CREATE}-- Rollback: DELETE FROM t;\n${insert(1)}`,
    `${UP}SELECT '{{1},{2}}', '\${a}'\n---- create above / drop below ----\n{{ template "a" }}`,
  ];
  return each(conn, root, texts, async (run, text) => {
    await run({ "1_a.sql": text });
    assertEquals(await values(conn), [1], text);
  });
});

withFolder("a note in a marker's words hides no SQL", (conn, root) => {
  const cases = [
    [`-- Up migration: adds t\n-- Down migration: drops t\n${UP}`, "line 2: "],
    [`-- Down migration\n${UP}`, "makes all of the file's SQL an undo part"],
    [
      `-- Up migration\n${CREATE}-- Down migration is not possible\n${
        insert(1)
      }`,
      "line 3: ",
    ],
    [`-- Rollback\nDROP TABLE IF EXISTS t;\n-- Up\n${UP}`, "line 1: "],
    [
      `-- +goose Up\n${UP}-- Down Migration\nDROP TABLE t`,
      "as the file's own tool does",
    ],
  ];
  return each(
    conn,
    root,
    cases,
    (run, [text, message]) =>
      assertRejects(() => run({ "1_a.sql": text }), Error, message),
  );
});

withFolder(
  "up and down in a trigger's body are only words",
  async (conn, folder) => {
    const text =
      `${CREATE}CREATE TRIGGER g AFTER DELETE ON t BEGIN SELECT 1;\n-- up\nSELECT 2;\n-- down\nSELECT 3; END;\n${
        insert(1)
      }`;
    await migrate(conn, write(folder, { "1_a.sql": text }));
    assertEquals(await values(conn), [1]);
  },
  { only: "sqlite" },
);

withFolder(
  "what only its own tool could run is refused with its line",
  (conn, root) => {
    const cases = [
      [
        "1_a.sql",
        `\n${CREATE}-- Up Migration\n-- Down Migration\n`,
        "this comes before",
      ],
      [
        "1_a.sql",
        `-- Down Migration\n-- Up\n${UP}`,
        "this looks like the start of a forward part",
      ],
      [
        "1_a.sql",
        "-- +goose Up\n-- +goose ENVSUB ON\nSELECT '${A}'",
        'Mortise has no "+goose ENVSUB ON"',
      ],
      [
        "1_a.sql",
        "\n-- @DELIMITER $\n-- //@UNDO",
        'Mortise has no "@DELIMITER $"',
      ],
      ["1_a.sql", "\nSELECT '${a}';\n-- //@UNDO", "Mortise fills in no ${a}"],
      [
        "1_a.sql",
        "\nSELECT '{{.a}}';\n---- create above / drop below ----",
        "Mortise fills in no {{.a}}",
      ],
      [
        "V1__a.sql",
        "-- ${flyway:timestamp}\nSELECT '${a}'",
        "Mortise fills in no ${a}",
      ],
    ];
    return each(
      conn,
      root,
      cases,
      (run, [name, text, message]) =>
        assertRejects(
          () => run({ [name]: text }),
          Error,
          `line 2: ${message}`,
        ),
    );
  },
);

withFolder("each tool's own way to write statements is read", (conn, root) => {
  const text = "CREATE TABLE t (n text)";
  const fill = (value) => `INSERT INTO t VALUES ('${value}')`;
  const cases = [
    [{
      "0_a.sql": `${text}\n--> statement-breakpoint\n${
        fill("a")
      };--> statement-breakpoint\n`,
    }, "a"],
    [{
      "1_a.sql":
        `-- +goose Up\n-- +goose StatementBegin\n${text}\n-- +goose StatementEnd\n${
          fill("a;;")
        }`,
    }, "a;;"],
    [{ "1.sql": `-- !Ups\n${text};\n${fill("a;;b")};` }, "a;b"],
    [
      { "1_a.sql": `${text};${fill("${changelog}")};\n-- //@UNDO` },
      "CHANGELOG",
    ],
    [{
      "V1__a.sql": `${text};${fill("${a}")}`,
      "V1__a.sql.conf": "placeholderReplacement=false",
    }, "${a}"],
    [{
      "1_a/migration.sql": `BEGIN; ${text}; COMMIT; BEGIN; ${
        fill("a")
      }; COMMIT; COMMIT;`,
    }, "a"],
  ];
  return each(conn, root, cases, async (run, [files, value]) => {
    await run(files);
    assertEquals(await values(conn), [value]);
  });
});

withFolder("each tool's way to ask for no transaction counts", (conn, root) => {
  const failing = UP + insert(1);
  const cases = [
    ...[
      `-- +goose NO TRANSACTION\n-- +goose Up\n${failing}`,
      `-- +goose Up\n${failing}-- +goose Down\n-- +goose NO TRANSACTION`,
      `-- +migrate Up notransaction\n${failing}`,
      `-- migrate:up transaction:false\n${failing}`,
      `-- no-transaction\n${failing}`,
      `---- tern: disable-tx ----\n${failing}`,
      `-- atlas:txmode none\n\n${failing}`,
    ].map((text) => [{ "1_a.sql": text }, true]),
    [{
      "1_a/up.sql": failing,
      "1_a/metadata.toml": "run_in_transaction = false",
    }, true],
    [
      { "V1__a.sql": failing, "V1__a.sql.conf": "executeInTransaction=false" },
      true,
    ],
    [{ "V1__a.sql": `VACUUM; ${failing}` }, true],
    [{ "1_a.up.sql": `VACUUM; ${failing}` }, true],
    [{
      "1_a/up.sql": failing,
      "1_a/metadata.toml": "# run_in_transaction = false",
    }, false],
    [{
      "1_a/migration.sql": `BEGIN; ${UP} COMMIT; BEGIN; ${insert(1)} COMMIT;`,
    }, false],
    [{
      "1_a.sql": `-- migrate:up\n${failing}-- migrate:down transaction:false`,
    }, false],
    [{
      "1_a.sql":
        `${failing}---- create above / drop below ----\n---- tern: disable-tx ----`,
    }, false],
  ];
  return each(conn, root, cases, async (run, [files, staysHalfDone]) => {
    await assertKind(() => run(files), "unique");
    assertEquals(
      (await conn.getTableNames()).includes("t"),
      staysHalfDone,
      JSON.stringify(files),
    );
  });
});

withFolder(
  "Prisma's files may build concurrently, and commit a new enum value",
  async (conn, folder) => {
    write(folder, {
      "1_a/migration.sql": "CREATE TYPE e AS ENUM ('a'); CREATE TABLE t (n e)",
      "2_b/migration.sql": "CREATE UNIQUE INDEX CONCURRENTLY i ON t (n)",
      "3_c/migration.sql": `ALTER TYPE "e" ADD VALUE 'b'; COMMIT; ${
        insert("'b'")
      }`,
    });
    await migrate(conn, folder);
    assertEquals(await column(conn, "SELECT n::text FROM t"), ["b"]);
  },
  { only: "postgres" },
);

withFolder(
  "a reworded comment is accepted as the error advises",
  async (conn, folder) => {
    await migrate(conn, write(folder, { "1_a.sql": UP }));
    write(folder, { "1_a.sql": `-- Reworded\n${UP}` });
    const { message } = await assertRejects(
      () => migrate(conn, folder),
      Error,
      "was edited",
    );
    await conn.execute(message.split("accept it with: ")[1]);
    assertEquals(await migrate(conn, folder), []);
  },
);

withFolder(
  "a marker inside a nested comment is no marker",
  async (conn, folder) => {
    const comment = "/* old /* note */\n-- Down Migration\n*/\n";
    write(folder, { "1_a.sql": UP + comment + insert(2) });
    await migrate(conn, folder);
    assertEquals(await values(conn), [1, 2]);
  },
  { only: "postgres" },
);
