// Folders of migrations, and the command as a process.
import { spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { onEveryDatabase } from "../../support/databases.ts";
import { inTempFolder } from "../../support/harness.ts";
import { scriptCommand } from "../../support/runtime.deno.ts";

export const NO_TRANSACTION = "-- mortise:no-transaction\n";
export const CREATE = "CREATE TABLE t (n integer PRIMARY KEY);\n";
export const insert = (n) => `INSERT INTO t VALUES (${n});\n`;
export const values = (conn) => column(conn, "SELECT n FROM t ORDER BY n");

/** The files that a call of `migrate` has applied. */
export const files = (applied) => applied.map((it) => it.file);

/** Writes `{ name: contents }` into `folder`, and gives the folder. */
export function write(folder, byName) {
  for (const [name, contents] of Object.entries(byName)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

/** Like `onEveryDatabase`, with an empty folder: `fn(conn, folder, db)`. */
export function withFolder(title, fn, options) {
  onEveryDatabase(
    title,
    (conn, db) => inTempFolder((folder) => fn(conn, folder, db)),
    options,
  );
}

/** The first column of a query's rows. */
export async function column(conn, query) {
  return (await conn.select(query)).map((row) => Object.values(row)[0]);
}

export function recorded(conn) {
  return column(conn, "SELECT number FROM mortise_migrations ORDER BY 1");
}

/** Starts a script. `done` gives its `code`, `stdout` and `stderr`. */
export function start(script, args, { cwd, env, stdin = "ignore" } = {}) {
  const [program, ...flags] = scriptCommand(fileURLToPath(script));
  const child = spawn(program, [...flags, ...args], {
    cwd,
    env: { ...process.env, DATABASE_URL: "", ...env },
    stdio: [stdin, "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (it) => output[name] += it);
  }
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on(
      "close",
      (code) => resolve({ code, ...output }),
    );
  });
  return { child, output, done };
}

/** Runs the `mortise` command to its end. */
export function mortise(args, options) {
  return start(new URL("../../../cli.ts", import.meta.url), args, options).done;
}

/** Drops the table `t` and the history, so that another folder can start afresh. */
export function reset(conn) {
  return conn.execute(
    "DROP TABLE IF EXISTS t; DROP TABLE IF EXISTS mortise_migrations",
  );
}

/** The files of a Drizzle folder that lists `tags`, at the times 1000, 1001 and so on. */
export function journal(...tags) {
  const entries = tags.map((tag, idx) => ({ idx, tag, when: 1000 + idx }));
  return { "meta/_journal.json": JSON.stringify({ entries }) };
}
