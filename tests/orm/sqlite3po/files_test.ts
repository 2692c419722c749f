import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  existsSync,
  linkSync,
  readdirSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, extname, join } from "node:path";
import { setImmediate } from "node:timers";
import { FileClaims } from "../../../conn/sqlite/engines/open_files.ts";
import { getConnection } from "../../../mod.ts";
import { engines } from "../../support/engines.ts";
import { inTempFolder, test } from "../../support/harness.ts";
import { runScript } from "../../support/programs.ts";
import {
  called,
  DENO_ONLY,
  NODE_ONLY,
  onDatabase,
  sqlite3,
} from "./database.ts";

const { OPEN_CREATE, OPEN_READWRITE, OPEN_URI } = sqlite3;
const URI = OPEN_URI | OPEN_READWRITE | OPEN_CREATE;
const BOTH_ENGINES = { skip: engines.find((it) => it.skip)?.skip };

const connect = (filename) =>
  getConnection({ filename, engine: "node:sqlite" }, { nocache: true });

onDatabase(
  "a Database keeps another engine from its file",
  async (db, filename) => {
    await db.execAsync(
      "CREATE TABLE t (n); BEGIN IMMEDIATE; INSERT INTO t VALUES (1)",
    );
    const rival = connect(filename);
    const insert = () => rival.execute("INSERT INTO t VALUES (2)");
    await assertRejects(insert, Error, "loses writes");
    await rival.close();
    await db.runAsync("COMMIT");
    assertEquals(await db.allAsync("SELECT n FROM t"), [{ n: 1 }]);
    await db.runAsync("ATTACH ? AS a", `${filename}.a`);
    const viaUri = new sqlite3.Database(`file:${filename}%2Eb?mode=rwc`, URI);
    const cached = new sqlite3.cached.Database(`${filename}.c`);
    await Promise.all([viaUri.waitAsync(), cached.waitAsync()]);
    const all = ["", ".a", ".b", ".c"].map((it) => connect(filename + it));
    for (const conn of all) {
      await assertRejects(() => conn.select("SELECT 1"), Error, "loses writes");
    }
    await Promise.all([db, viaUri, cached].map((it) => it.closeAsync()));
    for (const conn of all) {
      await conn.select("SELECT 1");
      await conn.close();
    }
  },
  BOTH_ENGINES,
);

onDatabase(
  "a Database shares the engine of a connection",
  async (_, filename) => {
    await using conn = connect(`${filename}.a`);
    await conn.execute("CREATE TABLE t (n)");
    const db = new sqlite3.Database(`${filename}.a`);
    await db.runAsync("INSERT INTO t VALUES (1)");
    await using again = connect(`${filename}.a`);
    assertEquals(await again.select("SELECT n FROM t"), [{ n: 1 }]);
    await db.closeAsync();
  },
  DENO_ONLY,
);

onDatabase(
  "a Database is refused another engine's file",
  async (db, filename) => {
    const path = `${filename}.a`;
    const claims = new FileClaims("another");
    claims.add(path);
    symlinkSync(path, `${filename}.soft`);
    try {
      for (
        const open of [
          (done) => new sqlite3.Database(`${filename}.soft`, done),
          (done) => new sqlite3.Database(`file:${path}`, URI, done),
          (done) => sqlite3.cached.Database(path, done),
          (done) => new (class extends sqlite3.Database {})(path, done),
        ]
      ) {
        const { self, error } = await called(open);
        assertEquals(error.code, "SQLITE_MISUSE");
        await assertRejects(
          () => self.getAsync("SELECT 1"),
          Error,
          '"another"',
        );
      }
      const unheard = new sqlite3.Database(path);
      await assertRejects(
        () => unheard.getAsync("SELECT 1"),
        Error,
        '"another"',
      );
      await assertRejects(() => db.backupAsync(path), Error, '"another"');
      assertThrows(() => db.exec(`ATTACH '${path}' AS a`), Error, '"another"');
      assert(!existsSync(path));
    } finally {
      claims.release();
    }
    await sqlite3.cached.Database(path).closeAsync();
    assert(
      db instanceof sqlite3.Database && db.constructor === sqlite3.Database,
    );
  },
  NODE_ONLY,
);

onDatabase("ATTACH is refused another engine's file", async (db, filename) => {
  const $path = `${filename}.a`;
  const claims = new FileClaims("another");
  claims.add($path);
  for (
    const attach of [
      () => db.execAsync(`SELECT 1; ATTACH '${$path}' AS a`),
      () => db.runAsync("ATTACH DATABASE ? AS a", [$path]),
      () => db.runAsync("ATTACH $path AS a", { $path }),
    ]
  ) await assertRejects(attach, Error, '"another"');
  claims.release();
});

onDatabase(
  "a hard link shares the journal of the open file",
  async (db, filename) => {
    await db.execAsync("PRAGMA journal_mode = WAL; CREATE TABLE t (n)");
    linkSync(filename, `${filename}.hard`);
    const other = new sqlite3.Database(`${filename}.hard`);
    await other.runAsync("INSERT INTO t VALUES (1)");
    assertEquals(await db.allAsync("SELECT n FROM t"), [{ n: 1 }]);
    await other.closeAsync();
  },
);

/** Tries URIs in the working folder, and prints what came of each. */
const URI_PROGRAM = `
  const open = (name) => new sqlite3.Database(name, ${URI});
  const tryOn = (db, sql) => db.execAsync(sql).then(() => "ok", (it) => it.code);
  const results = [];
  for (const name of [
    "file:y.db", "file:a%20b%3F.db?cache=private#end", "file://localhost" + folder + "/z.db",
    "file::memory:", "file:named?mode=memory", "file:y.db?mode=ro", "file:y.db?immutable=1",
    "file:missing.db?mode=rw", "file:y.db?mode=odd", "file://host/y.db", "file:", "",
  ]) {
    const db = open(name);
    results.push(await tryOn(db, "CREATE TABLE t" + results.length + " (n)"));
    await db.closeAsync();
  }
  const first = open("file:one?mode=memory&cache=shared");
  results.push(await tryOn(first, "CREATE TABLE t (n)"));
  const second = open("file:one?mode=memory&cache=shared");
  results.push(await tryOn(second, "SELECT n FROM t"));
  await Promise.all([first.closeAsync(), second.closeAsync()]);
  console.log(results.join(" ").replaceAll("SQLITE_", ""));`;

function testUris(title, flags, secondInMemory, options) {
  const entry = new URL(
    `../../../orm/sqlite3po/mod${extname(import.meta.url)}`,
    import.meta.url,
  );
  const run = async (folder) => {
    const script = join(folder, "program.mjs");
    writeFileSync(
      script,
      `import sqlite3 from "${entry}"; const folder = ${
        JSON.stringify(folder)
      };${URI_PROGRAM}`,
    );
    const adapt = (command) =>
      command.flatMap((it) => it === "--allow-all" ? flags(folder) : it);
    const { stdout } = await runScript(script, { cwd: folder, adapt });
    assertEquals(
      stdout.trim(),
      `ok ok ok ok ok READONLY READONLY CANTOPEN ERROR ERROR ok ok ok ${secondInMemory}`,
    );
    assertEquals(readdirSync(folder).sort(), [
      "a b?.db",
      "program.mjs",
      "y.db",
      "z.db",
    ]);
  };
  test(`[sqlite3po] ${title}`, () => inTempFolder(run), options);
}

testUris("OPEN_URI opens what a URI names", () => "--allow-all", "ok");
testUris(
  "OPEN_URI works with --allow-read and --allow-write",
  () => ["--allow-read", "--allow-write"],
  "MISUSE",
  DENO_ONLY,
);
testUris(
  "OPEN_URI works with permissions for one folder",
  (folder) => [`--allow-read=${folder}`, `--allow-write=${folder}`],
  "MISUSE",
  DENO_ONLY,
);

onDatabase(
  "a locked file opens, and only its statements wait",
  async (db, filename) => {
    await db.execAsync("CREATE TABLE t (n); BEGIN EXCLUSIVE");
    const { self: other, error } = await called((done) =>
      new sqlite3.Database(filename, done)
    );
    assertEquals(error, null);
    await db.execAsync("COMMIT");
    assertEquals((await other.runAsync("INSERT INTO t VALUES (1)")).lastID, 1);
    await other.closeAsync();
  },
);

onDatabase("commits are synced in WAL mode", async (_, filename) => {
  for (
    const sql of [
      "PRAGMA journal_mode = wal; CREATE TABLE t (n)",
      "BEGIN; DELETE FROM t; COMMIT",
    ]
  ) {
    const db = new sqlite3.Database(`${filename}.a`);
    await db.execAsync(sql);
    assertEquals(await db.getAsync("PRAGMA synchronous"), { synchronous: 2 });
    await db.execAsync("PRAGMA synchronous = 1");
    assertEquals(await db.getAsync("PRAGMA synchronous"), { synchronous: 1 });
    await db.closeAsync();
  }
});

onDatabase(
  "a double-quoted string works, or its error says why not",
  async (db) => {
    await db.getAsync('SELECT "x" AS v').then(
      (row) => assertEquals(row, { v: "x" }),
      (error) => assert(/single quotes.*DENO_SQLITE_PATH/.test(error.message)),
    );
  },
);

const step = (backup, pages) => called((done) => backup.step(pages, done));
const finish = (backup) => called((done) => backup.finish(done));

async function rowsOf(filename) {
  const db = new sqlite3.Database(filename);
  return await db.allAsync("SELECT n FROM t").finally(() => db.closeAsync());
}

onDatabase(
  "a backup in steps has the writes made meanwhile",
  async (db, filename) => {
    await db.execAsync("CREATE TABLE t (n); CREATE TABLE u (n)");
    const backup = await db.backupAsync(`${filename}.copy`);
    assertEquals((await step(backup, 1)).result, false);
    assertEquals([backup.remaining, backup.pageCount], [2, 3]);
    await assertRejects(() => db.closeAsync(), Error, "unfinished backups");
    await db.runAsync("INSERT INTO t VALUES (1)");
    assertEquals((await step(backup, -1)).result, true);
    assertEquals([backup.completed, backup.failed], [true, false]);
    await finish(backup);
    assertEquals((await step(backup, 1)).error.code, "SQLITE_MISUSE");
    assertEquals(await rowsOf(`${filename}.copy`), [{ n: 1 }]);
  },
);

onDatabase(
  "a backup that meets a lock can be tried again",
  async (db, filename) => {
    const copy = new sqlite3.Database(`${filename}.copy`);
    await copy.execAsync("BEGIN EXCLUSIVE");
    await db.execAsync("CREATE TABLE t (n)");
    const backup = await db.backupAsync(`${filename}.copy`);
    assertEquals((await step(backup, -1)).error.code, "SQLITE_BUSY");
    await copy.closeAsync();
    await db.execAsync("BEGIN; INSERT INTO t VALUES (1)");
    assertEquals((await step(backup, -1)).error.code, "SQLITE_BUSY");
    await db.execAsync("COMMIT");
    assertEquals((await step(backup, -1)).result, true);
    await finish(backup);
    assertEquals(await rowsOf(`${filename}.copy`), [{ n: 1 }]);
  },
);

onDatabase(
  "a backup goes from memory to a file, and from a file back",
  async (db, filename) => {
    const memory = new sqlite3.Database(":memory:");
    await memory.execAsync("CREATE TABLE t AS SELECT 1 AS n");
    await db.execAsync("CREATE TABLE t AS SELECT 2 AS n");
    const path = `${filename}.copy`;
    for (
      const start of [
        () => memory.backupAsync(path),
        () => db.backupAsync(path, "main", "main", false),
      ]
    ) {
      const backup = await start();
      assertEquals((await step(backup, -1)).result, true);
      await finish(backup);
    }
    assertEquals(await db.allAsync("SELECT n FROM t"), [{ n: 1 }]);
    await memory.closeAsync();
  },
);

onDatabase("a backup to or from no file fails", async (db, filename) => {
  const nowhere = join(dirname(filename), "no/copy.db");
  await assertRejects(() => db.backupAsync(nowhere), Error, "SQLITE_CANTOPEN");
  const restore = () => db.backupAsync(`${filename}.no`, "main", "main", false);
  await assertRejects(restore, Error, "SQLITE_CANTOPEN");
}, DENO_ONLY);

onDatabase(
  "a Database sees the writes of a connection that nobody awaits",
  async (_, filename) => {
    await using conn = connect(`${filename}.a`);
    await conn.execute("CREATE TABLE t (n)");
    const db = new sqlite3.Database(`${filename}.a`);
    const count = await db.prepareAsync("SELECT count(*) AS n FROM t");
    const add = () => conn.execute("INSERT INTO t VALUES (1)");
    // The second write waits for the end of the turn, and the read comes before that.
    const added = [];
    setImmediate(() => added.push(add()));
    setImmediate(() => added.push(add()));
    assertEquals(await count.allAsync(), [{ n: 2 }]);
    await Promise.all([...added, count.finalizeAsync()]);
    await db.closeAsync();
  },
  DENO_ONLY,
);
