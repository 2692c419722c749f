// Gives each test an empty database of its own, on every engine and on PostgreSQL.
import { assertEquals, assertRejects } from "@std/assert";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import process from "node:process";
import { DatabaseError, getConnection } from "../../mod.ts";
import { engines, skipping } from "./engines.ts";
import { inTempFolder, test } from "./harness.ts";

const server = process.env.MORTISE_TEST_POSTGRES;

/** `{ name, dialect, skip }` for each SQLite engine, and for PostgreSQL. */
export const databases = [
  ...engines.map(({ name, skip }) => ({ name, dialect: "sqlite", skip })),
  {
    name: "postgres",
    dialect: "postgres",
    skip: skipping("postgres", !server && "MORTISE_TEST_POSTGRES is not set"),
  },
];

/** Runs `fn` with the `{ config, url }` of an empty database, then removes it. */
export async function withEmptyDatabase({ name, dialect }, fn) {
  if (dialect === "sqlite") {
    return await inTempFolder((folder) => {
      const filename = join(folder, "test.db");
      const config = { filename, engine: name };
      return fn({ config, url: `sqlite:${filename}` });
    });
  }
  const database = `mortise_test_${randomUUID().replaceAll("-", "")}`;
  const url = Object.assign(new URL(server), { pathname: database }).href;
  const admin = getConnection(server, { nocache: true });
  try {
    await admin.execute(`CREATE DATABASE ${database}`);
    return await fn({ config: { connectionString: url }, url });
  } finally {
    await admin.execute(`DROP DATABASE IF EXISTS ${database} WITH (FORCE)`);
    await admin.close();
  }
}

/**
 * Registers `fn(conn, db)` for each database, or for those of the dialect `only`.
 * `db` has the `name`, `dialect`, `config` and `url`; `key`, the SQL type of an
 * automatic primary key; the `warnings` logged; and `open(options, settings)`,
 * which gives a connection that is closed when the test ends.
 */
export function onEveryDatabase(title, fn, { only, skip } = {}) {
  for (const database of databases) {
    const { name, dialect } = database;
    if (only && only !== dialect) continue;
    const run = async ({ config, url }) => {
      const opened = [];
      const warnings = [];
      const log = { warn: (message) => warnings.push(message) };
      const open = (options, settings) => {
        opened.push(
          getConnection({ ...config, ...settings }, { log, ...options }),
        );
        return opened.at(-1);
      };
      const key = `${dialect === "sqlite" ? "integer" : "serial"} PRIMARY KEY`;
      try {
        await fn(open(), { name, dialect, config, url, key, warnings, open });
      } finally {
        await Promise.all(opened.map((conn) => conn.close()));
      }
    };
    test(`[${name}] ${title}`, () => withEmptyDatabase(database, run), {
      skip: database.skip || skip,
    });
  }
}

/** Asserts that `fn` rejects with a DatabaseError of this kind, and gives it. */
export async function assertKind(fn, kind, includes) {
  const error = await assertRejects(fn, DatabaseError, includes);
  assertEquals(error.kind, kind, `${error.kind}: ${error.message}`);
  return error;
}
