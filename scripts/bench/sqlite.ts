// Models on SQLite in memory. Each contender has a database of its own.
import { getConnection, type SqliteConfig } from "../../mod.ts";
import { load, type Untyped } from "./peers.ts";
import { createTable, idOf, people, type Person } from "./people.ts";
import { atOnce, each, inTurn, type Race } from "./race.ts";

type Engine = NonNullable<SqliteConfig["engine"]>;

interface Way {
  isSynchronous?: boolean;
  exec(sql: string): unknown;
  insert(person: Person): unknown;
  find(id: number): unknown;
  read(): unknown;
}

const ROWS = 1000;
const INSERT =
  "INSERT INTO person (name, email, age, score) VALUES (?, ?, ?, ?)";
const FIND = "SELECT * FROM person WHERE id = ?";
const READ = "SELECT * FROM person";

function mortise(engine: Engine): Way {
  const conn = getConnection({ filename: ":memory:", engine });
  const model = conn.getModel<Person & { id: number }>("person");
  return {
    exec: (sql) => conn.execute(sql),
    insert: (person) => model.insert(person),
    find: (id) => model.find(id),
    read: () => model.read(),
  };
}

/** A database of a synchronous engine. */
async function open(engine: Engine): Promise<Untyped> {
  if (engine === "node:sqlite") {
    return new (await import("node:sqlite")).DatabaseSync(":memory:");
  }
  // Not a literal, so that the type check does not need JSR.
  const { Database } = await import(engine);
  return new Database(":memory:", { int64: true, parseJson: false });
}

function bare(db: Untyped): Way {
  db.exec(createTable("person", "integer"));
  const [insert, find, read] = [INSERT, FIND, READ].map((it) => db.prepare(it));
  db.exec("DROP TABLE person");
  return {
    isSynchronous: true,
    exec: (sql) => db.exec(sql),
    insert: ({ name, email, age, score }) =>
      insert.run(name, email, age, score).lastInsertRowid ?? db.lastInsertRowId,
    find: (id) => find.get(id),
    read: () => read.all(),
  };
}

function bareSqlite3(): Way {
  const db = new (load("sqlite3", "MORTISE_BENCH_SQLITE3").Database)(
    ":memory:",
  );
  const statements: Record<string, Untyped> = {};
  const call = (sql: string, method: string, values: unknown[]): unknown =>
    new Promise((resolve, reject) =>
      (statements[sql] ??= db.prepare(sql))[method](
        values,
        function (this: Untyped, error: unknown, result: unknown) {
          if (error) reject(error);
          else resolve(method === "run" ? this.lastID : result);
        },
      )
    );
  return {
    exec: (sql) => call(sql, "run", []),
    insert: ({ name, email, age, score }) =>
      call(INSERT, "run", [name, email, age, score]),
    find: (id) => call(FIND, "get", [id]),
    read: () => call(READ, "all", []),
  };
}

/** Gives `db` the face of better-sqlite3, which Kysely and Drizzle are made for. */
function asBetterSqlite3(db: Untyped): Untyped {
  const prepare = (sql: string): Untyped => {
    const statement = db.prepare(sql);
    // @db/sqlite has `values()`, and counts changes on the database.
    const isFfi = "values" in statement;
    const asArrays = isFfi
      ? {
        all: (...values: unknown[]) => statement.values(...values),
        get: (...values: unknown[]) => statement.value(...values),
      }
      : statement;
    return {
      reader: sql.startsWith("select"),
      all: (...values: unknown[]) => statement.all(...values.flat()),
      run(...values: unknown[]) {
        const result = statement.run(...values.flat());
        return isFfi
          ? { changes: result, lastInsertRowid: db.lastInsertRowId }
          : result;
      },
      raw: () => (isFfi || statement.setReturnArrays(true), asArrays),
    };
  };
  return { prepare, exec: (sql: string) => db.exec(sql) };
}

function kysely(database: Untyped): Way {
  const { Kysely, SqliteDialect } = load("kysely");
  const db = new Kysely({ dialect: new SqliteDialect({ database }) });
  return {
    exec: (sql) => database.exec(sql),
    insert: async (person) =>
      Number(
        (await db.insertInto("person").values(person).executeTakeFirst())
          .insertId,
      ),
    find: (id) =>
      db.selectFrom("person").selectAll().where("id", "=", id)
        .executeTakeFirst(),
    read: () => db.selectFrom("person").selectAll().execute(),
  };
}

function drizzle(client: Untyped, isPrepared: boolean): Way {
  const { eq, sql: { placeholder } } = load("drizzle-orm");
  const { sqliteTable, integer, real, text } = load("drizzle-orm/sqlite-core");
  const db = load("drizzle-orm/better-sqlite3").drizzle({ client });
  const table = sqliteTable("person", {
    id: integer().primaryKey(),
    name: text().notNull(),
    email: text().notNull(),
    age: integer().notNull(),
    score: real().notNull(),
  });
  const exec = (sql: string): unknown => client.exec(sql);
  const byId = (id: unknown): Untyped =>
    db.select().from(table).where(eq(table.id, id));
  if (!isPrepared) {
    return {
      isSynchronous: true,
      exec,
      insert: (it) => db.insert(table).values(it).run().lastInsertRowid,
      find: (id) => byId(id).get(),
      read: () => db.select().from(table).all(),
    };
  }
  exec(createTable("person", "integer"));
  const names = Object.keys(people(1)[0]);
  const insert = db.insert(table)
    .values(Object.fromEntries(names.map((it) => [it, placeholder(it)])))
    .prepare();
  const find = byId(placeholder("id")).prepare();
  const read = db.select().from(table).prepare();
  exec("DROP TABLE person");
  return {
    isSynchronous: true,
    exec,
    insert: (person) => insert.run(person).lastInsertRowid,
    find: (id) => find.get({ id }),
    read: () => read.all(),
  };
}

export async function sqliteRaces(engine: Engine): Promise<Race[]> {
  const ways: Record<string, Way> = { Mortise: mortise(engine) };
  if (engine === "sqlite3") ways.bare = bareSqlite3();
  else {
    ways.bare = bare(await open(engine));
    const client = async (): Promise<Untyped> =>
      asBetterSqlite3(await open(engine));
    ways.Kysely = kysely(await client());
    ways.Drizzle = drizzle(await client(), false);
    ways["Drizzle, prepared"] = drizzle(await client(), true);
  }
  if (!("Deno" in globalThis)) {
    const database = new (load("better-sqlite3"))(":memory:");
    ways["Kysely on better-sqlite3"] = kysely(database);
  }
  for (const way of Object.values(ways)) {
    await way.exec(createTable("person", "integer"));
  }
  const rows = people(ROWS);
  const loop = (way: Way, count: number, call: (i: number) => unknown) =>
    (way.isSynchronous ? atOnce : inTurn)(count, call);
  // In this order: the first leaves the rows that the others read.
  return [{
    work: "insert",
    calls: ROWS,
    before: (name) => ways[name].exec("DELETE FROM person"),
    contenders: each(
      ways,
      (way) => loop(way, ROWS, (i) => way.insert(rows[i])),
    ),
  }, {
    work: "find",
    calls: ROWS,
    contenders: each(
      ways,
      (way) => loop(way, ROWS, (i) => way.find(idOf(i, ROWS))),
    ),
  }, {
    work: "read 1,000 rows",
    calls: 10,
    contenders: each(
      ways,
      async (way) => (await loop(way, 10, way.read)).pop(),
    ),
  }];
}
