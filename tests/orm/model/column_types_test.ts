// PostgreSQL types that a model's statements cannot take for granted.
import { assertEquals } from "@std/assert";
import { onEveryDatabase } from "../../support/databases.ts";

const postgres = { only: "postgres" };

onEveryDatabase(
  "writes fill a column that another process widens",
  async (_, db) => {
    const conn = db.open({}, { max: 1 });
    await conn.execute(
      "CREATE TABLE t (id serial PRIMARY KEY, size real, n int)",
    );
    const model = conn.getModel("t");
    const write = async (row) => {
      await model.delete({});
      await model.insert({ size: 0 });
      await model.update({ size: row.size }, {});
      await model.insert({ size: row.size });
      await model.upsert({ id: 99, size: row.size });
      await model.insertMany([row, row]);
      return [await model.distinct("size"), await model.distinct("n")];
    };
    // From its second run a statement is prepared, with the types of that time.
    for (let i = 0; i < 2; i++) {
      assertEquals(await write({ size: 0.1, n: 1 }), [[0.1], [1, null]]);
    }
    await db.open({ nocache: true })
      .execute("ALTER TABLE t ALTER size TYPE float8, ALTER n TYPE bigint");
    const wide = { size: 0.123456789012, n: 2 ** 40 };
    assertEquals(await write(wide), [[wide.size], [wide.n, null]]);
  },
  postgres,
);

onEveryDatabase(
  "insertMany follows another process's change of type",
  async (conn, db) => {
    await conn.execute(
      "CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE t (v text)",
    );
    const model = conn.getModel("t");
    await model.count();
    const changes = [
      "ALTER TABLE t ALTER v TYPE mood USING v::mood",
      "ALTER TYPE mood RENAME TO temper",
    ];
    for (const change of changes) {
      await db.open({ nocache: true }).execute(change);
      await model.insertMany([{ v: "sad" }, { v: "sad" }]);
    }
    assertEquals(await model.count(), 4);
  },
  postgres,
);

onEveryDatabase(
  "a type may be in a schema that the role cannot use",
  async (conn, db) => {
    await conn.execute(`CREATE SCHEMA private;
    CREATE TYPE private.mood AS ENUM ('sad', 'glad');
    CREATE TABLE t (id private.mood PRIMARY KEY);
    GRANT ALL ON t TO pg_monitor`);
    // A built-in role, as one of our own would outlive the database.
    const limited = db.open({}, { options: "-c role=pg_monitor" });
    const model = limited.getModel("t");
    const rows = [{ id: "sad" }, { id: "glad" }];
    assertEquals(await model.insertMany(rows), ["sad", "glad"]);
    const findAll = () => Promise.all(rows.map(({ id }) => model.get(id)));
    assertEquals(await limited.transaction(findAll), rows);
  },
  postgres,
);
