import { assert, assertEquals } from "@std/assert";
import * as fc from "npm:fast-check@4.3.0";
import { getConnection, sql } from "../../mod.ts";
import { IN_BATCH, untilBatched } from "../support/batches.ts";
import { databases, withEmptyDatabase } from "../support/databases.ts";
import { compile, noCompiler } from "../support/extensions.ts";
import { test } from "../support/harness.ts";
import { size } from "../support/stress.ts";
import { crowd, program, SCHEMA } from "./random_programs.ts";
import { failure, runnerOn, succeeded } from "./run_program.ts";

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

/** One caller's calls, in turn, on the row `id`. */
async function visit(conn, id, [row, changed]) {
  const items = conn.getModel("item");
  return [
    await items.insert({ id, ...row }).catch(failure),
    await conn.select(sql`SELECT * FROM item WHERE id = ${id}`),
    await items.update(changed, { id }, { returning: true }).catch(failure),
    await items.read({ id }),
    await items.delete({ id }),
  ];
}

async function compareCrowds(conn, reference) {
  for (const it of [conn, reference]) await it.execute(SCHEMA);
  await conn.execute(`
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      INSERT INTO audit SELECT 1 WHERE ${IN_BATCH}; RETURN NULL;
    END $$;
    CREATE TRIGGER note AFTER INSERT OR UPDATE ON item FOR EACH ROW
      EXECUTE FUNCTION note()`);
  const agrees = fc.asyncProperty(crowd, async (callers) => {
    const expected = [];
    for (const [id, rows] of callers.entries()) {
      expected.push(await visit(reference, id, rows));
    }
    const visits = callers.map((rows, id) => visit(conn, id, rows));
    assertEquals(await Promise.all(visits), expected);
  });
  for (let seed = 1; seed <= size(1, 20); seed++) {
    await untilBatched(async () => {
      await fc.assert(agrees, { seed, numRuns: 10, endOnFailure: true });
      return await conn.getModel("audit").delete({}) > 20;
    });
  }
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
    `[${engine.name}] calls one by one give what PostgreSQL's batches give`,
    () =>
      withEmptyDatabase(
        engine,
        ({ config }) =>
          withEmptyDatabase(postgres, async ({ url }) => {
            const options = { log: "none", types: "declared" };
            await using reference = getConnection(config, options);
            await using conn = getConnection(`${url}?max=2`, options);
            await reference.execute("PRAGMA synchronous = off");
            await compareCrowds(conn, reference);
          }),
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
