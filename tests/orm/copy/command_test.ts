// `mortise copy` as a process: what it prints, and what is left when it is killed.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { existsSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import process from "node:process";
import { withFastEngine } from "../../../orm/copy/sqlite/fast_engine.ts";
import { test } from "../../support/harness.ts";
import { runProgram } from "../../support/programs.ts";
import { eventually } from "../../support/waiting.ts";
import { mortise, start } from "../migrate/fixtures.ts";
import {
  assertNoFile,
  assertNothingIn,
  column,
  upTo,
  withBoth,
} from "./fixtures.ts";

const copy = (from, to, ...more) =>
  mortise(["copy", "--from", from, "--to", to, ...more]);

function withPassword(url) {
  const parsed = new URL(url);
  parsed.password ||= "hunter2";
  return { url: parsed.href, password: parsed.password };
}

withBoth("the command says what it did, and prints no password", async (it) => {
  await it.lite.conn.execute(`CREATE TABLE t (n int); CREATE VIEW v AS SELECT 1;
    ${upTo(1200)} INSERT INTO t SELECT i FROM n`);
  const { url, password } = withPassword(it.pg.url);
  const dry = await copy(it.lite.url, url, "--dry-run");
  assertMatch(dry.stdout, /Dry run: 1,200 rows in 1 table .* Nothing was kept/);
  await assertNothingIn(it.pg);

  const done = await copy(it.lite.url, url);
  assertEquals([done.code, done.stderr], [0, ""]);
  assertMatch(
    done.stdout,
    /^1,200 {2}t \(created\)\n\nLeft behind:\n {2}view "v"\n\nCopied 1,200 rows in 1 table from sqlite:.*\nLater writes to the source are not in the copy/,
  );

  const failures = await Promise.all([
    copy(it.lite.url, url),
    copy(url.replace("mortise_test_", "missing_"), it.lite.url),
    copy(url, url),
    copy(it.lite.url, `postgres://me:${password}/x@127.0.0.1/db`),
    mortise(["copy", url, it.lite.url]),
    mortise(["copy", "--from", url]),
  ]);
  assertEquals(failures.map(({ code }) => code), [1, 1, 1, 1, 2, 2]);
  for (const { stdout, stderr } of [dry, done, ...failures]) {
    assert(!(stdout + stderr).includes(password), stdout + stderr);
  }
});

const sourceOf = (path) =>
  new URL(`../../../${path}${extname(import.meta.url)}`, import.meta.url);

withBoth("the command shows progress on a terminal", async ({ lite, pg }) => {
  await lite.conn.execute("CREATE TABLE t (n int); INSERT INTO t VALUES (1)");
  const args = JSON.stringify(["copy", "--from", lite.url, "--to", pg.url]);
  const { stderr } = await runProgram(`import process from "node:process";
    Object.defineProperty(process.stderr, "isTTY", { value: true });
    process.argv.splice(2, Infinity, ...${args});
    await import("${sourceOf("cli")}");`);
  assert(stderr.startsWith('\r\x1b[KCopying "t": 1 row\r'), stderr);
  assert(stderr.endsWith("\r\x1b[K"));
});

/** More than SQLite's cache holds, so that uncommitted pages reach the file. */
const FILL = `CREATE TABLE a (id serial PRIMARY KEY, pad text);
  CREATE TABLE b (id serial PRIMARY KEY, pad text); INSERT INTO a VALUES (9, 'x');
  ${upTo(20_000)} INSERT INTO b SELECT i, '${"x".repeat(400)}' FROM n`;

/** Copies in a process that gets SIGKILL when `step` has passed most rows of "b". */
async function killedAt(step, from, to) {
  const error = await runProgram(`import process from "node:process";
    import { copyDatabase } from "${sourceOf("orm/copy/mod")}";
    await copyDatabase("${from.url}", "${to.url}", {
      onProgress({ step, rows }) {
        if (step === "${step}" && rows > 15000) process.kill(process.pid, "SIGKILL");
      },
    });`).then(() => undefined, (error) => error);
  assertEquals(error?.signal, "SIGKILL", error?.stderr);
}

withBoth("a killed copy leaves PostgreSQL as it was", async (it) => {
  await it.lite.conn.execute(FILL);
  await it.pg.conn.execute("CREATE TABLE a (id serial PRIMARY KEY, pad text)");
  for (const step of ["copy", "verify"]) {
    await killedAt(step, it.lite, it.pg);
    assertEquals(await it.pg.conn.getTableNames(), ["a"]);
    assertEquals(await column(it.pg, "SELECT count(*) FROM a"), [0]);
  }
  assertEquals(await column(it.pg, "SELECT nextval('a_id_seq')"), [1]);
  assertEquals((await it.there()).tables.map(({ rows }) => rows), [1, 20_000]);
});

withBoth("a killed copy leaves SQLite as it was", async (it) => {
  await it.pg.conn.execute(FILL);
  await killedAt("verify", it.pg, it.lite);
  assert(!existsSync(it.lite.path));

  for (const mode of ["wal", "delete"]) {
    const file = it.another(mode);
    await file.conn.execute(`PRAGMA journal_mode = ${mode};
      CREATE TABLE a (id integer PRIMARY KEY, pad text)`);
    await file.conn.close();
    const before = readFileSync(it.lite.path + mode);
    await killedAt("copy", it.pg, file);
    const { conn } = it.another(mode);
    assertEquals(await conn.getTableNames(), ["a"]);
    assertEquals(await conn.getModel("a").count(), 0);
    await conn.close();
    assertEquals(readFileSync(it.lite.path + mode), before);
  }
  assertEquals((await it.back()).tables.map(({ rows }) => rows), [1, 20_000]);
});

withBoth("Ctrl-C stops the command while it waits for a lock", async (it) => {
  await it.pg.conn.execute("CREATE TABLE t (n int)");
  await it.pg.conn.transaction(async (tx) => {
    await tx.execute("LOCK t");
    const { child, done } = start(
      new URL("../../../cli.ts", import.meta.url),
      ["copy", "--from", it.pg.url, "--to", it.lite.url],
    );
    const waits =
      "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 't'::regclass";
    await eventually(async () => (await tx.select(waits)).length > 0);
    // After `child.kill`, Deno reports the signal in place of the exit status.
    process.kill(child.pid, "SIGINT");
    const { code, stderr } = await done;
    assertEquals([code, stderr], [
      1,
      "The copy was stopped, and the target is unchanged\n",
    ]);
  });
  assertNoFile(it.lite);
});

test("the command takes node:sqlite on Node, unless an engine is named", async () => {
  const url = "sqlite:a.db?timestampFormat=iso";
  const isTaken = !process.versions.deno &&
    await import("node:sqlite").then(() => true, () => false);
  const settings = {
    dialect: "sqlite",
    filename: "a.db",
    timestampFormat: "iso",
  };
  assertEquals(
    await withFastEngine(url),
    isTaken ? { ...settings, engine: "node:sqlite" } : url,
  );
  for (const kept of [`${url}&engine=sqlite3`, "postgres://127.0.0.1/a"]) {
    assertEquals(await withFastEngine(kept), kept);
  }
});

withBoth("the command copies with no engine named", async ({ lite, pg }) => {
  await pg.conn.execute("CREATE TABLE t (n int); INSERT INTO t VALUES (1)");
  assertEquals((await copy(pg.url, `sqlite:${lite.path}`)).code, 0);
  assertEquals(await column(lite, "SELECT n FROM t"), [1]);
});
