// A call that meets a changed table starts again, with its arguments as they were given.
import { assertEquals, assertRejects } from "@std/assert";
import { sql } from "../../../mod.ts";
import { onEveryDatabase } from "../../support/databases.ts";
import { collect } from "../../support/waiting.ts";

const NUMBERS = [1, 2, 3];

/**
 * Gives a model that has not seen `change`, and `behindWrite`, which makes calls wait
 * on every engine, so that they fail only after their caller has gone on.
 */
async function staleModel(conn, db, change) {
  await conn.execute(`CREATE TABLE other (n int);
    CREATE TABLE t (id int PRIMARY KEY, n int, j json, at timestamptz, gone int);
    INSERT INTO t (id, n) VALUES (1, 1), (2, 2), (3, 3)`);
  const model = conn.getModel("t");
  await model.count();
  await db.open({ nocache: true }).execute(`ALTER TABLE t ${change}`);
  const behindWrite = async (start) => {
    const write = () => conn.execute("INSERT INTO other VALUES (1)");
    return (await Promise.all([write(), write(), ...start()])).slice(2);
  };
  return { model, behindWrite };
}

const INSERTS = {
  "insert()": (model, row) => model.insert(row),
  "insert() with an expression": (model, row) =>
    model.insert(Object.assign(row, { gone: sql`1` })),
  "upsert()": (model, row) => model.upsert(row),
  "insertMany()": (model, row) => model.insertMany([row, { id: row.id + 10 }]),
  "insertMany() with an expression": (model, row) =>
    model.insertMany([row, { id: sql`${row.id + 10}` }]),
  "upsertMany()": (model, row) => model.upsertMany([row]),
};

for (const [name, insert] of Object.entries(INSERTS)) {
  onEveryDatabase(
    `${name} starts again with the row as it was given`,
    async (conn, db) => {
      const { model, behindWrite } = await staleModel(conn, db, "DROP gone");
      const row = { j: { list: [] }, at: new Date(0), gone: 1 };
      await behindWrite(() =>
        NUMBERS.map((n) => {
          Object.assign(row, { id: n + 3, n: n === 2 ? null : n });
          row.j.list.push(n);
          row.at.setTime(n);
          return insert(model, row);
        })
      );
      assertEquals(await model.read({ id: [4, 5, 6] }, { sortby: "id" }), [
        { id: 4, n: 1, j: { list: [1] }, at: new Date(1) },
        { id: 5, n: null, j: { list: [1, 2] }, at: new Date(2) },
        { id: 6, n: 3, j: { list: [1, 2, 3] }, at: new Date(3) },
      ]);
    },
  );
}

onEveryDatabase(
  "update() starts again with its data and filter as they were given",
  async (conn, db) => {
    const { model, behindWrite } = await staleModel(conn, db, "DROP gone");
    const [data, filter] = [{ gone: 1 }, { id: [0] }];
    await behindWrite(() =>
      NUMBERS.map((id) => {
        [data.n, filter.id[0]] = [-id, id];
        return model.update(data, filter);
      })
    );
    assertEquals(await model.distinct("n"), [-3, -2, -1]);
  },
);

onEveryDatabase(
  "delete() starts again with the filter as it was given",
  async (conn, db) => {
    const { model, behindWrite } = await staleModel(conn, db, "DROP gone");
    const filter = {};
    const deleted = await behindWrite(() =>
      NUMBERS.map((id) =>
        model.delete(Object.assign(filter, { id }), { returning: true })
      )
    );
    assertEquals(deleted.flat().map((row) => row.id), NUMBERS);
  },
);

onEveryDatabase(
  "reads start again with what they were given",
  async (conn, db) => {
    const { model } = await staleModel(conn, db, "DROP gone");
    await conn.execute(sql`UPDATE t SET at = ${new Date(5)} WHERE id = 2`);
    const [filter, options, at] = [
      { id: [1, 3] },
      { limit: 1, sortby: "id" },
      new Date(5),
    ];
    const held = conn.transaction(() => {});
    const reads = Promise.all([
      model.read(filter, options),
      model.first(sql`at = ${at}`),
      model.first([{ n: 2 }, sql`at ${sql.in([at])}`]),
      collect(model.stream(filter, options)),
    ]);
    filter.id.fill(0);
    options.limit = 0;
    at.setTime(6);
    await held;
    const ids = (await reads).flat().map((row) => row?.id);
    assertEquals(ids, [1, 2, 2, 1]);
  },
);

onEveryDatabase(
  "insertMany() starts again with a key that has become a column",
  async (conn, db) => {
    const { model } = await staleModel(conn, db, "RENAME gone TO came");
    // After an unknown name, the next one makes no table be read again for a while.
    await model.update({ n: 1, unknown: 1 }, { id: 1 });
    await db.open({ nocache: true }).execute(
      "ALTER TABLE t RENAME came TO last",
    );
    const row = { id: 4, came: 1, last: 1 };
    const inserted = model.insertMany([row]);
    row.last = 2;
    await inserted;
    assertEquals((await model.get(4)).last, 1);
  },
);

onEveryDatabase(
  "insertMany() follows a new type, unless its row has changed too",
  async (conn, db) => {
    const { model } = await staleModel(conn, db, "DROP gone");
    await db.open({ nocache: true }).execute(
      "ALTER TABLE t DROP j; ALTER TABLE t ADD j text",
    );
    const [kept, changed] = [4, 5].map((id) => ({ id, j: "a", gone: 1 }));
    const calls = [
      model.insertMany([kept]),
      assertRejects(
        () => model.insertMany([changed]),
        TypeError,
        "the column's type",
      ),
    ];
    changed.j = "b";
    await Promise.all(calls);
    assertEquals(await model.read({ id: [4, 5] }, { fields: ["id", "j"] }), [{
      id: 4,
      j: "a",
    }]);
  },
);

onEveryDatabase(
  "inserts start again without a date field that is gone",
  async (conn, db) => {
    await conn.execute(
      "CREATE TABLE t (n int, created_at int, last_update_at int)",
    );
    const model = conn.getModel("t", { useDateFields: true, strict: true });
    await model.count();
    await db.open({ nocache: true }).execute("ALTER TABLE t DROP created_at");
    await Promise.all([model.insertMany([{ n: 1 }]), model.insert({ n: 2 })]);
    assertEquals(await model.distinct("n"), [1, 2]);
  },
);

onEveryDatabase(
  "a generator may reuse one object for its rows",
  async (conn) => {
    await conn.execute("CREATE TABLE t (id int PRIMARY KEY, j json)");
    const model = conn.getModel("t");
    function* rows(offset) {
      const row = { j: {} };
      for (const id of NUMBERS) {
        row.j.n = offset + (row.id = id);
        yield row;
      }
    }
    for (const [method, offset] of [["insertMany", 0], ["upsertMany", 10]]) {
      await model[method](rows(offset));
      assertEquals(
        await model.read({}, { sortby: "id" }),
        NUMBERS.map((id) => ({ id, j: { n: offset + id } })),
      );
    }
  },
);
