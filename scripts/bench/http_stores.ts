// What the HTTP service asks of its database, written with each library.
import pg from "pg";
import { type Connection, sql } from "../../mod.ts";
import { load, postgresJs, type Untyped } from "./peers.ts";
import type { Ticket } from "./tickets.ts";

/** The three things that the service does. */
export interface Store {
  /** Twenty tickets from this id on, each with the name of its priority. */
  list(from: number): PromiseLike<unknown[]>;
  get(id: number): PromiseLike<unknown>;
  /** Gives the new id. */
  add(ticket: Ticket): PromiseLike<unknown>;
}

function mortise(conn: Connection): Store {
  const [tickets, inbox] = ["ticket", "inbox"]
    .map((name) => conn.getModel<Ticket & { id: number }>(name));
  return {
    list: (from) =>
      conn.select(sql`SELECT t.id, t.title, t.due, p.name FROM ticket t
        JOIN priority p ON p.id = t.priority
        WHERE t.id >= ${from} ORDER BY t.id LIMIT 20`),
    get: (id) => tickets.get(id),
    add: (ticket) => inbox.insert(ticket),
  };
}

function withPostgresJs(sql: Untyped): Store {
  return {
    list: (from) =>
      sql`SELECT t.id, t.title, t.due, p.name FROM ticket t
        JOIN priority p ON p.id = t.priority
        WHERE t.id >= ${from} ORDER BY t.id LIMIT 20`,
    get: async (id) => (await sql`SELECT * FROM ticket WHERE id = ${id}`)[0],
    add: async (ticket) =>
      (await sql`INSERT INTO inbox ${sql(ticket)} RETURNING id`)[0].id,
  };
}

function kysely(pool: pg.Pool): Store {
  const { Kysely, PostgresDialect } = load("kysely");
  const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
  return {
    list: (from) =>
      db.selectFrom("ticket as t").innerJoin(
        "priority as p",
        "p.id",
        "t.priority",
      )
        .select(["t.id", "t.title", "t.due", "p.name"]).where(
          "t.id",
          ">=",
          from,
        )
        .orderBy("t.id").limit(20).execute(),
    get: (id) =>
      db.selectFrom("ticket").selectAll().where("id", "=", id)
        .executeTakeFirst(),
    add: async (ticket) =>
      (await db.insertInto("inbox").values(ticket).returning("id").execute())[0]
        .id,
  };
}

function drizzle(client: pg.Pool): Store {
  const core = load("drizzle-orm/pg-core");
  const { eq, gte } = load("drizzle-orm");
  const db = load("drizzle-orm/node-postgres").drizzle({ client });
  const [t, inbox] = ["ticket", "inbox"].map((name) =>
    core.pgTable(name, {
      id: core.serial().primaryKey(),
      priority: core.integer(),
      title: core.text(),
      estimate: core.doublePrecision(),
      done: core.boolean(),
      due: core.timestamp({ withTimezone: true }),
      details: core.jsonb(),
    })
  );
  const p = core.pgTable("priority", { id: core.integer(), name: core.text() });
  return {
    list: (from) =>
      db.select({ id: t.id, title: t.title, due: t.due, name: p.name }).from(t)
        .innerJoin(p, eq(p.id, t.priority)).where(gte(t.id, from))
        .orderBy(t.id).limit(20),
    get: async (id) => (await db.select().from(t).where(eq(t.id, id)))[0],
    add: async (ticket) =>
      (await db.insert(inbox).values(ticket).returning({ id: inbox.id }))[0].id,
  };
}

/** Each has a pool of ten. */
export function stores(conn: Connection, url: string): Record<string, Store> {
  const options = "-c DateStyle=ISO -c TimeZone=UTC";
  const pool = (): pg.Pool => new pg.Pool({ connectionString: url, options });
  return {
    "Mortise": mortise(conn),
    "postgres.js": withPostgresJs(postgresJs(url)),
    "Kysely": kysely(pool()),
    "Drizzle": drizzle(pool()),
  };
}
