// Models on PostgreSQL. Each contender has a pool of ten sessions.
import pg from "pg";
import { getConnection } from "../../mod.ts";
import { load, postgresJs, type Untyped } from "./peers.ts";
import { createTable, idOf, people, type Person } from "./people.ts";
import { each, inTurn, type Race } from "./race.ts";

const ROWS = 10_000;
const MAX = 10;

function drizzleTable(name: string): Untyped {
  const core = load("drizzle-orm/pg-core");
  return core.pgTable(name, {
    id: core.serial().primaryKey(),
    name: core.text().notNull(),
    email: core.text().notNull(),
    age: core.integer().notNull(),
    score: core.doublePrecision().notNull(),
  });
}

export async function postgresRaces(url: string): Promise<Race[]> {
  const pool = (): pg.Pool => new pg.Pool({ connectionString: url, max: MAX });
  const conn = getConnection(url);
  const bare = pool();
  const sql = postgresJs(url);
  const { Kysely, PostgresDialect } = load("kysely");
  const kysely = new Kysely({ dialect: new PostgresDialect({ pool: pool() }) });
  const { eq, sql: { placeholder } } = load("drizzle-orm");
  const drizzle = load("drizzle-orm/node-postgres").drizzle({ client: pool() });
  const [person, arrival] = ["person", "arrival"].map(drizzleTable);
  const byId = (id: unknown): Untyped =>
    drizzle.select().from(person).where(eq(person.id, id));
  const prepared = byId(placeholder("id")).prepare("find");

  const rows = people(ROWS);
  const numbered = rows.map((row, i) => ({ id: i + 1, ...row }));
  const [model, arrivals, members] = ["person", "arrival", "member"]
    .map((name) => conn.getModel<Person & { id: number }>(name));
  await conn.execute(`${createTable("person", "serial")};
    ${createTable("arrival", "serial")};
    ${createTable("member", "serial")}; CREATE UNIQUE INDEX ON member (email)`);
  await model.insertMany(rows);
  await conn.execute("VACUUM ANALYZE");

  const text = "SELECT * FROM person WHERE id = $1";
  const finds: Record<string, (id: number) => unknown> = {
    "Mortise": (id) => model.find(id),
    "bare": async (id) =>
      (await bare.query({ name: "find", text, values: [id] })).rows[0],
    "Kysely": (id) =>
      kysely.selectFrom("person").selectAll().where("id", "=", id)
        .executeTakeFirst(),
    "Drizzle": async (id) => (await byId(id))[0],
    "Drizzle, prepared": async (id) => (await prepared.execute({ id }))[0],
    "postgres.js": async (id) =>
      (await sql`SELECT * FROM person WHERE id = ${id}`)[0],
  };
  const ids = (found: { id: number }[]): number[] => found.map((it) => it.id);
  return [{
    work: "find, one at a time",
    calls: 500,
    contenders: each(finds, (find) => inTurn(500, (i) => find(idOf(i, ROWS)))),
  }, {
    work: "200 concurrent finds",
    calls: 5,
    contenders: each(
      finds,
      (find) =>
        inTurn(
          5,
          () =>
            Promise.all(
              Array.from({ length: 200 }, (_, i) => find(idOf(i, ROWS))),
            ),
        ),
    ),
  }, {
    work: "insertMany of 10,000 rows",
    calls: 1,
    before: () => bare.query("TRUNCATE arrival RESTART IDENTITY"),
    outcome: async (_, keys) => [
      keys,
      (await bare.query("SELECT * FROM arrival ORDER BY id")).rows,
    ],
    contenders: {
      "Mortise": () => arrivals.insertMany(rows),
      "Kysely": async () =>
        ids(
          await kysely.insertInto("arrival").values(rows).returning("id")
            .execute(),
        ),
      "Drizzle": async () =>
        ids(
          await drizzle.insert(arrival).values(rows).returning({
            id: arrival.id,
          }),
        ),
      "postgres.js": async () =>
        ids(await sql`INSERT INTO arrival ${sql(rows)} RETURNING id`),
    },
  }, {
    work: "upsertMany of 10,000 rows, half of them new, by key",
    calls: 1,
    before: async (name) => {
      await bare.query("TRUNCATE arrival RESTART IDENTITY");
      if (name !== "Mortise") return;
      await arrivals.insertMany(rows.slice(ROWS / 2));
    },
    contenders: {
      "Mortise": () => arrivals.upsertMany(numbered),
      "insertMany": () => arrivals.insertMany(numbered),
    },
  }, {
    work: "upsertMany of 10,000 rows, half of them new, by a unique column",
    calls: 1,
    before: async (name) => {
      await bare.query("TRUNCATE member RESTART IDENTITY");
      if (name === "Mortise") await members.insertMany(rows.slice(ROWS / 2));
    },
    outcome: (_, keys) => new Set(keys as number[]).size,
    contenders: {
      "Mortise": () => members.upsertMany(rows, { on: "email" }),
      "insertMany": () => members.insertMany(rows),
    },
  }];
}
