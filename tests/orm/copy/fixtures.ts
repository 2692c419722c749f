// An SQLite file and a PostgreSQL database for each test, on every engine.
import { assertEquals, assertRejects } from "@std/assert";
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { DatabaseError, getConnection } from "../../../mod.ts";
import { copyDatabase } from "../../../orm/copy/mod.ts";
import { databases, withEmptyDatabase } from "../../support/databases.ts";
import { test } from "../../support/harness.ts";
import { scriptCommand } from "../../support/runtime.deno.ts";

const postgres = databases.find((it) => it.dialect === "postgres");

/**
 * Registers `fn({ lite, pg, … })` for each SQLite engine. Each database has a `url`
 * and a `conn`; the file does not exist until that is used. `there(options)` copies
 * to PostgreSQL, and `back(options)` from it. The role owns its database, and is no
 * superuser, which that of `adminUrl` is.
 */
export function withBoth(title, fn, { skip } = {}) {
  for (const sqlite of databases.filter((it) => it.dialect === "sqlite")) {
    const run = (file, server) =>
      withRoles(server.url, async (roles) => {
        const opened = [];
        const open = (url) => {
          const conn = getConnection(url, { nocache: true, types: "declared" });
          opened.push(conn);
          return { url, conn };
        };
        const { filename } = file.config;
        const another = (name) =>
          open(`sqlite:${filename}${name}?engine=${sqlite.name}`);
        const lite = { ...another(""), path: filename };
        const pg = open(roles.owner.url);
        try {
          await fn({
            lite,
            pg,
            another,
            adminUrl: server.url,
            guest: roles.guest,
            there: (options) => copyDatabase(lite.url, pg.url, options),
            back: (options) => copyDatabase(pg.url, lite.url, options),
          });
        } finally {
          await Promise.all(opened.map((conn) => conn.close()));
        }
      });
    test(
      `[${sqlite.name}] copy: ${title}`,
      () =>
        withEmptyDatabase(
          sqlite,
          (file) => withEmptyDatabase(postgres, (server) => run(file, server)),
        ),
      { skip: sqlite.skip || postgres.skip || skip },
    );
  }
}

/** Makes the `owner` of the database, and a `guest` who has no rights in it. */
async function withRoles(url, fn) {
  const database = new URL(url).pathname.slice(1);
  const [owner, guest] = ["owner", "guest"].map((kind) => {
    const name = `${database}_${kind}`;
    const options = `options=-c%20role%3D${name}`;
    return { name, url: `${url}${url.includes("?") ? "&" : "?"}${options}` };
  });
  await using admin = getConnection(url, { nocache: true });
  await admin.execute(`CREATE ROLE ${owner.name}; CREATE ROLE ${guest.name};
    GRANT ALL ON DATABASE ${database} TO ${owner.name};
    GRANT ALL ON SCHEMA public TO ${owner.name}`);
  try {
    await fn({ owner, guest });
  } finally {
    const both = `${owner.name}, ${guest.name}`;
    await admin.execute(`DROP OWNED BY ${both} CASCADE; DROP ROLE ${both}`);
  }
}

/** Runs SQL in another process while this one, and so a copy, stands still. */
export function executeNow(url, sql) {
  const script = fileURLToPath(
    new URL("executing_process.ts", import.meta.url),
  );
  const [program, ...flags] = scriptCommand(script);
  execFileSync(program, [...flags, url, sql]);
}

/** The rows of a query, each as an array. */
export async function rows({ conn }, query) {
  return (await conn.select(query)).map(Object.values);
}

/** The first column of a query's rows. */
export async function column(db, query) {
  return (await rows(db, query)).map(([first]) => first);
}

/** SQL for `n (i)`, the numbers from 1 to `count`, on either database. */
export function upTo(count) {
  return `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;
}

/** Asserts that a copy is refused for exactly these problems, and gives the error. */
export async function assertProblems(copy, expected) {
  const error = await assertRejects(copy, DatabaseError, "Cannot copy these");
  const lines = error.message.split("\n").filter((it) => it.startsWith("  "));
  assertEquals(lines.map((it) => it.trim()), expected);
  return error;
}

/** Asserts that PostgreSQL has no table, index or sequence. */
export async function assertNothingIn(pg) {
  const query = `SELECT relname FROM pg_class
    WHERE relnamespace = 'public'::regnamespace`;
  assertEquals(await column(pg, query), []);
}

/** Asserts that the SQLite file does not exist, and nothing beside it. */
export function assertNoFile({ path }) {
  assertEquals([existsSync(path), readdirSync(dirname(path))], [false, []]);
}
