import { assert, assertEquals } from "@std/assert";
import * as fc from "npm:fast-check@4.3.0";
import { getConnection, sql } from "../../mod.ts";
import { databases, withEmptyDatabase } from "../support/databases.ts";
import { compile, noCompiler } from "../support/extensions.ts";
import { test } from "../support/harness.ts";
import { size } from "../support/stress.ts";
import { program, SCHEMA } from "./random_programs.ts";
import { runnerOn, succeeded } from "./run_program.ts";

const postgres = databases.find((it) => it.dialect === "postgres");

async function withItems(database, fn) {
  await withEmptyDatabase(database, async ({ url }) => {
    const isSqlite = database !== postgres;
    const conn = getConnection(
      isSqlite ? `${url}?engine=${database.name}` : url,
      {
        log: "none",
        types: "declared",
      },
    );
    try {
      if (isSqlite) {
        assertEquals((await conn.getEngine()).name, database.name);
        await conn.execute("PRAGMA synchronous = off");
      }
      await conn.execute(SCHEMA);
      await fn(await runnerOn(conn));
    } finally {
      await conn.close();
    }
  });
}

async function compare(run, runReference) {
  const kinds = new Set();
  let operations = 0;
  for (let seed = 1; operations < size(4000, 100_000); seed++) {
    const agrees = fc.asyncProperty(program, async (steps) => {
      const [actual, expected] = await Promise.all([
        run(steps),
        runReference(steps),
      ]);
      assertEquals(actual, expected);
      operations += actual.outcomes.length;
      for (const outcome of actual.outcomes) kinds.add(outcome?.failed);
    });
    await fc.assert(agrees, { seed, numRuns: 20 });
  }
  for (const kind of ["unique", "foreign_key", "not_null", "check", "other"]) {
    assert(kinds.has(kind), `No program failed with "${kind}"`);
  }
  const features = `first together upsertMany execute notify afterCommit
    returning skipDuplicates after lock skipLocked decode`.split(/\s+/);
  assertEquals(features.filter((it) => !succeeded.has(it)), []);
}

for (const engine of databases.filter((it) => it !== postgres)) {
  test(
    `[${engine.name}] random programs give PostgreSQL's results and errors`,
    () =>
      withItems(
        engine,
        (run) => withItems(postgres, (reference) => compare(run, reference)),
      ),
    { skip: engine.skip || postgres.skip },
  );

  test(
    `[${engine.name}] extensions and functions give what PostgreSQL's function does`,
    () =>
      withEmptyDatabase(
        engine,
        (db) =>
          withEmptyDatabase(postgres, async ({ url }) => {
            await using reference = getConnection(url);
            await reference.execute(
              "CREATE FUNCTION twice(n int) RETURNS int RETURN 2 * n",
            );
            const ways = [
              {
                extensions: [
                  compile(db, "twice", "2 * sqlite3_value_int(*values)"),
                ],
              },
              ...engine.name === "node:sqlite"
                ? [{ functions: { twice: (n) => 2 * n } }]
                : [],
            ];
            for (const settings of ways) {
              await using conn = getConnection({ ...db.config, ...settings });
              for (
                const n of fc.sample(fc.integer({ min: -1e6, max: 1e6 }), {
                  seed: 1,
                })
              ) {
                const query =
                  sql`SELECT twice(${n}) AS it WHERE twice(twice(${n})) > 0`;
                assertEquals(
                  await conn.select(query),
                  await reference.select(query),
                );
              }
            }
          }),
      ),
    { skip: engine.skip || postgres.skip || noCompiler },
  );
}
