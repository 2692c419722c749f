import { assertEquals, assertRejects } from "@std/assert";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { modelOf, seedStock } from "./stock.ts";

/** Triggers make upsert look the row up first; without, it is one statement. */
const WAYS = {
  "in one statement": {},
  "with triggers": { triggers: { afterInsert() {}, afterUpdate() {} } },
};

for (const [way, options] of Object.entries(WAYS)) {
  const users = (conn, db, more) =>
    modelOf(
      conn,
      `id ${db.key}, email text UNIQUE, name text NOT NULL, age int,
       created_at int, last_update_at int`,
      { ...options, ...more },
    );
  const fields = ["id", "email", "name", "age"];

  onEveryDatabase(`upsert() inserts or updates ${way}`, async (conn, db) => {
    const t = await users(conn, db);
    assertEquals(await t.upsert({ name: "a", email: "a@x", age: 1 }), 1);
    assertEquals(await t.upsert({ id: 5, name: "b" }), 5);
    assertEquals(await t.upsert({ id: null, name: "c" }), 6);
    assertEquals(await t.upsert({ id: 1, name: "A" }), 1);
    assertEquals(await t.upsert({ id: 5, age: 2 }), 5);
    assertEquals(await t.upsert({ id: 6 }), 6);
    // The row keeps its key.
    assertEquals(
      await t.upsert({ id: 9, email: "a@x", name: "Ada" }, { on: "email" }),
      1,
    );
    assertEquals(await t.read({}, { fields, sortby: "id" }), [
      { id: 1, email: "a@x", name: "Ada", age: 1 },
      { id: 5, email: null, name: "b", age: 2 },
      { id: 6, email: null, name: "c", age: null },
    ]);
    assertEquals(db.warnings, []);
  });

  onEveryDatabase(`upsert() refuses ${way}`, async (conn, db) => {
    const t = await users(conn, db);
    await t.insert({ name: "a", email: "a@x" });
    const data = { name: "b" };
    await assertRejects(
      () => t.upsert(data, { on: ["name"] }),
      TypeError,
      "unique",
    );
    await assertRejects(() => t.upsert(data, { on: [] }), TypeError, '"on"');
    await assertRejects(
      () => t.upsert(data, { on: "mail" }),
      TypeError,
      '"mail"',
    );
    await assertRejects(
      () => t.upsert(data, { on: "email" }),
      TypeError,
      '"email"',
    );
    await assertKind(
      () => t.upsert({ id: 2, email: "a@x", ...data }),
      "unique",
    );
    await assertKind(() => t.upsert({ id: 2 }), "not_null");
    assertEquals(await t.count(), 1);
  });

  onEveryDatabase(`upsert() keeps the dates ${way}`, async (conn, db) => {
    let time = 1;
    const t = await users(conn, db, { useDateFields: { now: () => time } });
    const dates = () =>
      t.read({}, { fields: ["created_at", "last_update_at"] });
    await t.upsert({ id: 1, name: "a" });
    assertEquals(await dates(), [{ created_at: 1, last_update_at: null }]);
    time = 2;
    await t.upsert({ id: 1, name: "b", created_at: 5, last_update_at: 5 });
    assertEquals(await dates(), [{ created_at: 1, last_update_at: 2 }]);
  });

  onEveryDatabase(
    `concurrent upserts make one row ${way}`,
    async (conn, db) => {
      const t = await users(conn, db);
      const keys = await Promise.all(
        Array.from(
          { length: 8 },
          (_, age) =>
            t.upsert({ email: "a@x", name: "a", age }, { on: ["email"] }),
        ),
      );
      const [{ id }, ...others] = await t.read();
      assertEquals(others, []);
      assertEquals(
        keys,
        keys.map(() => id),
      );
    },
  );

  onEveryDatabase(`upsert() takes a composite key ${way}`, async (conn) => {
    const t = await modelOf(conn, "a int, b int, PRIMARY KEY (a, b)", options);
    assertEquals(await t.upsert({ b: 2, a: 1 }), { a: 1, b: 2 });
    assertEquals(await t.upsert({ a: 1, b: 2 }, { on: ["b", "a"] }), {
      a: 1,
      b: 2,
    });
    assertEquals(await t.count(), 1);
  });
}

onEveryDatabase("upsert() works on an id with no constraint", async (conn) => {
  const stock = await seedStock(conn);
  assertEquals(await stock.upsert({ id: 2, stock: 1 }), 2);
  assertEquals(await stock.upsert({ id: 20, screw_type: "x" }), 20);
  assertEquals(await stock.count({ stock: [1, null] }), 2);
});
