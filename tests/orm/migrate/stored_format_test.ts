// Users' databases hold what is written here. These values must never change.
import {
  assertEquals,
  assertInstanceOf,
  assertNotEquals,
  assertRejects,
} from "@std/assert";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { migrate } from "../../../mod.ts";
import { column, files, journal, withFolder, write } from "./fixtures.ts";

const CLEAN =
  "-- Cafés\nCREATE TABLE t (s text);\nINSERT INTO t VALUES ('é😀\nß');\n";
const CHECKSUM =
  "sha256:0641cc96b8d2797e35d8041c9fc869f3a4ec1bbac014fe7b9e0a147f612705a1";
const EMPTY =
  "sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";

const STORED = `
  CREATE TABLE mortise_migrations (
    number bigint NOT NULL PRIMARY KEY,
    name text NOT NULL,
    checksum text NOT NULL,
    started_at timestamptz NOT NULL,
    finished_at timestamptz
  );
  INSERT INTO mortise_migrations VALUES
    (1, 'cafes', '${CHECKSUM}', '2026-01-31 10:00:00.125', '2026-01-31 10:00:01'),
    (20260201000000, 'empty', '${EMPTY}', '2026-02-01 10:00:00', '2026-02-01 10:00:00')`;
const FILES = { "0001_cafes.sql": CLEAN, "20260201000000_empty.sql": "" };

withFolder(
  "a history stored by version 0.1 is read and continued",
  async (conn, folder) => {
    await conn.execute(STORED);
    write(folder, { ...FILES, "20260301000000_next.sql": "SELECT 1" });
    const applied = await migrate(conn, folder);
    assertEquals(applied.map((it) => it.number), [20260301000000]);
    assertEquals(await conn.getTableNames(), ["mortise_migrations"]);
  },
);

withFolder(
  "files that version 0.1 read in another way stay applied",
  async (conn, folder) => {
    const rows = [
      [
        2,
        "sha256:1c86fc361a64e67d2f0297c4b57711f027e9c86039a1ae648f1e8b2c8ddf0265",
      ],
      [
        3,
        "sha256:41d31ab5a18412d66ca5519a5bd6b4b5eddc46de2b1878e3cfa4a70a29590e10",
      ],
      [4, EMPTY],
      [5, EMPTY],
    ].map(([number, sum]) =>
      `(${number}, 'a', '${sum}', '2026-01-31', '2026-01-31')`
    );
    await conn.execute(`${STORED}, ${rows}`);
    write(folder, {
      ...FILES,
      "2_undo_part.sql":
        "-- Up Migration\nCREATE TABLE gone (n int);\n-- Down Migration\nDROP TABLE gone;",
      "3_lookalike.sql": "SELECT 1;\n-- Rollback\nSELECT 2;",
      "4_a_up.sql": "",
      "5_a_down.sql": "",
      ...journal("0001_cafes", "5_a_down", "4_a_up"),
      "6_ignored/migration.sql": "nonsense",
      "old/V7__ignored.sql": "nonsense",
      "8_ignored.js": "",
      "20260301000000_next.sql": "SELECT 1",
    });
    assertEquals(files(await migrate(conn, folder)), [
      "20260301000000_next.sql",
    ]);
  },
);

withFolder("a new history has the stored format", async (conn, folder) => {
  const read = async () => [
    await conn.getTableDetails("mortise_migrations"),
    await conn.select(
      "SELECT number, name, checksum FROM mortise_migrations ORDER BY 1",
    ),
  ];
  await conn.execute(STORED);
  const expected = await read();
  await conn.execute("DROP TABLE mortise_migrations");
  await migrate(conn, write(folder, FILES));
  assertEquals(await read(), expected);
  const row = await conn.getModel("mortise_migrations").get(1);
  assertInstanceOf(row.started_at, Date);
  assertEquals(row.started_at <= row.finished_at, true);
});

const utf16 = (text) => Buffer.from(text, "utf16le");
const crlf = CLEAN.replaceAll("\n", "\r\n");
const SAVED = {
  "clean": CLEAN,
  "a byte-order mark": `\ufeff${CLEAN}`,
  "CRLF": crlf,
  "CR": CLEAN.replaceAll("\n", "\r"),
  "UTF-16 LE": utf16(`\ufeff${crlf}`),
  "UTF-16 BE": utf16(`\ufeff${CLEAN}`).swap16(),
  "UTF-16 LE without a mark": utf16(CLEAN),
  "UTF-16 BE without a mark": utf16(CLEAN).swap16(),
  "no final newline": CLEAN.trimEnd(),
  "no final semicolon": CLEAN.replace(/;\n$/, "\n"),
  "blank lines around": `\n\n${CLEAN}\n \n`,
  "spaces at the ends of lines": CLEAN.replaceAll(";\n", "; \t\n"),
};

withFolder(
  "every way of saving a file gives one result and checksum",
  async (conn, root) => {
    for (const [how, contents] of Object.entries(SAVED)) {
      await migrate(conn, write(join(root, how), { "1_a.SQL": contents }));
      assertEquals(await column(conn, "SELECT s FROM t"), ["é😀\nß"], how);
      assertEquals(
        await column(conn, "SELECT checksum FROM mortise_migrations"),
        [CHECKSUM],
        how,
      );
      await conn.execute("DROP TABLE t; DROP TABLE mortise_migrations");
    }
  },
);

withFolder(
  "a file of comments is applied, and a comment is part of it",
  async (conn, folder) => {
    write(folder, {
      "1_a.sql": "\ufeff-- nothing;\r\n/* yet */",
      "2_b.sql": "\ufeff\r\n",
    });
    await migrate(conn, folder);
    const sums = await column(
      conn,
      "SELECT checksum FROM mortise_migrations ORDER BY number",
    );
    assertNotEquals(sums[0], EMPTY);
    assertEquals(sums[1], EMPTY);
    assertEquals(
      await migrate(
        conn,
        write(folder, { "1_a.sql": "-- nothing;\n/* yet */\n" }),
      ),
      [],
    );
  },
);

withFolder(
  "bytes that cannot be decoded are refused with the cause",
  async (conn, folder) => {
    const utf32 = Uint32Array.from(`\ufeff${CLEAN}`, (it) => it.codePointAt(0));
    const cases = [
      [
        Buffer.from("SELECT 1;\nSELECT 'é'", "latin1"),
        "line 2: the bytes are not valid UTF-8",
      ],
      [
        utf16("\ufeffSELECT\n1").subarray(0, -1),
        "line 2: the bytes are not valid UTF-16LE",
      ],
      [
        utf16("\ufeffSELECT '\ud83d'"),
        "line 1: the bytes are not valid UTF-16LE",
      ],
      [new Uint8Array(utf32.buffer.slice(0, 12)), "line 1: it holds a NUL"],
      ["SELECT 1;\n\nSELECT 'a\0b'", "line 3: it holds a NUL"],
    ];
    for (const [bytes, message] of cases) {
      write(folder, { "1_a.sql": bytes });
      await assertRejects(
        () => migrate(conn, folder),
        Error,
        `1_a.sql, ${message}`,
      );
    }
    assertEquals(await conn.getTableNames(), []);
  },
);
