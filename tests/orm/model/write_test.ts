import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { sql } from "../../../mod.ts";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { ids, modelOf, seedStock } from "./stock.ts";

const byId = { sortby: "id" };

onEveryDatabase("delete() and update() refuse a lost filter", async (conn) => {
  const stock = await seedStock(conn);
  const lost = [
    undefined,
    null,
    5,
    "id = 1",
    [],
    [1],
    new Map(),
    new Date(),
    { nmae: "x" },
    { id: undefined },
    { [Symbol()]: 1 },
  ];
  for (const filter of lost) {
    await assertRejects(() => stock.delete(filter), TypeError, "filter");
    await assertRejects(
      () => stock.update({ stock: 0 }, filter),
      TypeError,
      "filter",
    );
  }
  await assertRejects(() => stock.delete({ nmae: "x" }), TypeError, '"nmae"');
  await assertRejects(
    () => stock.delete({}, { limit: 1 }),
    TypeError,
    '"limit"',
  );
  assertEquals(await stock.delete({ id: [] }), 0);
  assertEquals(await stock.count(), 8);
  assertEquals(await stock.count({ stock: 0 }), 0);
  assertEquals(await stock.update({ stock: 0 }, {}), 8);
  assertEquals(await stock.delete({}), 8);
});

onEveryDatabase(
  "insert() leaves undefined to the default",
  async (conn, db) => {
    const t = await modelOf(conn, `id ${db.key}, a int DEFAULT 7`);
    for (
      const data of [{}, { a: undefined }, { a: null }, { id: null, a: 1 }]
    ) {
      await t.insert(data);
    }
    assertEquals((await t.read({}, byId)).map((row) => row.a), [7, 7, null, 1]);
    assertEquals(await t.update({ a: undefined }, {}), 0);
    assertEquals(await t.update({ b: 1 }, {}), 0);
    assertStringIncludes(db.warnings.join(), '"b"');
  },
);

onEveryDatabase("insert() takes objects, and nothing else", async (conn) => {
  const t = await modelOf(conn, "id serial, a int");
  await t.insert(
    new (class {
      a = 1;
    })(),
  );
  await t.insert(Object.assign(Object.create(null), { a: 2 }));
  const wrong = [
    undefined,
    null,
    1,
    "a",
    [{ a: 1 }],
    new Map([["a", 1]]),
    Promise.resolve({}),
    new FormData(),
  ];
  for (const data of wrong) {
    await assertRejects(() => t.insert(data), TypeError, "the data is");
    await assertRejects(
      () => t.insertMany([{}, data]),
      TypeError,
      "the data is",
    );
    await assertRejects(() => t.update(data, {}), TypeError, "the data is");
  }
  await assertRejects(() => t.insertMany({ a: 1 }), TypeError, "array");
  assertEquals(await t.distinct("a"), [1, 2]);
});

onEveryDatabase(
  "a call keeps the arguments that it was given",
  async (conn) => {
    const t = await modelOf(conn, "id serial, a int, doc json");
    const data = { doc: { n: [0] } };
    const calls = [1, 2, 3].map((n) => {
      data.a = data.doc.n[0] = n;
      return t.insert(data);
    });
    await Promise.all(calls);
    const rows = await t.read({}, { fields: ["a", "doc"], sortby: "a" });
    assertEquals(rows, [1, 2, 3].map((a) => ({ a, doc: { n: [a] } })));
  },
);

onEveryDatabase("a key may have any name and type", async (conn) => {
  const t = await modelOf(conn, "code text PRIMARY KEY, id int");
  assertEquals(await t.insert({ code: "a", id: 5 }), "a");
  assertEquals(await t.find("a"), { code: "a", id: 5 });
  for (
    const write of [
      () => t.insert({ id: 1 }),
      () => t.insertMany([{ code: "b" }, { code: null }]),
      () => t.update({ code: null }, {}),
    ]
  ) {
    assertEquals((await assertKind(write, "not_null")).column, "code");
  }
  assertEquals(await t.update({ code: null }, { id: 6 }), 0);
  assertEquals(await t.count(), 1);
});

onEveryDatabase("a composite key is an object", async (conn) => {
  const t = await modelOf(conn, "a int, b text, c int, PRIMARY KEY (b, a)");
  const key = await t.insert({ a: 1, b: "x", c: 3 });
  assertEquals(key, { a: 1, b: "x" });
  assertEquals(await t.get(key), { ...key, c: 3 });
  assertEquals(await t.insertMany([{ a: 2, b: "x" }, { b: "y", a: 1 }]), [{
    a: 2,
    b: "x",
  }, { a: 1, b: "y" }]);
  for (const id of [1, { a: 1 }, { a: [1], b: "x" }, undefined]) {
    await assertRejects(() => t.find(id), TypeError, '"b", "a"');
  }
  assertEquals(await t.delete(key), 1);
});

onEveryDatabase("a table may have no key", async (conn, db) => {
  const t = await modelOf(conn, "a int");
  assertEquals(await t.insert({ a: 1 }), undefined);
  assertEquals(await t.insertMany([{ a: 2 }, {}]), [undefined, undefined]);
  assertEquals(await t.read({}, { limit: 5, sortby: "a" }), [
    { a: 1 },
    { a: 2 },
    { a: null },
  ]);
  await assertRejects(() => t.find(1), TypeError, "no primary key");
  assertEquals(db.warnings, []);
});

onEveryDatabase("ids go on after ids of the caller's", async (conn, db) => {
  for (const id of [db.key, "serial", "serial PRIMARY KEY"]) {
    const t = await modelOf(conn, `id ${id}, a int`);
    assertEquals(await t.insert({ id: 1 }), 1);
    assertEquals(await t.insert({}), 2);
    assertEquals(await t.insert({ id: 0 }), 0);
    const mixed = [{ a: 1 }, { id: 10 }, { id: 8 }, { a: 1 }, { a: 2 }];
    assertEquals(await t.insertMany(mixed), [3, 10, 8, 11, 12]);
    assertEquals(await t.update({ id: 20 }, { id: 12 }), 1);
    assertEquals(await t.insert({}), 21);
    await assertKind(() => t.update({ id: null }, { id: 21 }), "not_null");
    await conn.execute("DROP TABLE t");
  }
});

onEveryDatabase(
  "insertMany() takes any number of mixed rows",
  async (conn, db) => {
    const t = await modelOf(conn, `id ${db.key}, a int DEFAULT 7, b text`);
    assertEquals(await t.insertMany([]), []);
    const mixed = [
      {},
      {},
      { a: 1 },
      { b: "x", a: 2 },
      { a: null },
      { b: "y" },
      {},
    ];
    assertEquals(await t.insertMany(new Set(mixed)), [1, 2, 3, 4, 5, 6, 7]);
    assertEquals(
      await t.read({}, { fields: ["a", "b"], ...byId }),
      mixed.map((row) => ({ a: 7, b: null, ...row })),
    );
    const many = Array.from({ length: 35_000 }, (_, a) => ({ a, b: `${a}` }));
    const keys = await t.insertMany(many);
    assertEquals(keys, many.map((_, i) => i + 8));
    assertEquals(await t.get(keys[34_999]), {
      id: 35_007,
      a: 34_999,
      b: "34999",
    });
  },
);

onEveryDatabase("insertMany() is all or nothing", async (conn) => {
  const t = await modelOf(conn, "id serial, a int UNIQUE");
  const many = Array.from({ length: 12_000 }, (_, a) => ({ a }));
  await assertKind(() => t.insertMany([{ a: 1 }, { a: 1 }]), "unique");
  await assertKind(() => t.insertMany([...many, { a: 0 }]), "unique");
  await assertRejects(
    () => t.insertMany([{ a: 1 }, { a: "x" }]),
    TypeError,
    "index 1",
  );
  await assertKind(() =>
    conn.transaction(async () => {
      await t.insert({ a: -1 });
      await t.insertMany([{ a: 1 }, { a: 1 }]).catch(() => {});
    }), "unique");
  assertEquals(await t.count(), 0);
});

onEveryDatabase("insertMany() cuts no text to fit", async (conn) => {
  const t = await modelOf(conn, "id serial, a varchar(2)");
  await assertKind(() => t.insertMany([{ a: "abc" }, { a: "a" }]), "other");
}, { only: "postgres" });

onEveryDatabase(
  "a row that the database skips has no key",
  async (conn, db) => {
    const t = await modelOf(conn, `id ${db.key}, a int`);
    await conn.execute(
      db.dialect === "sqlite"
        ? `CREATE TRIGGER skip BEFORE INSERT ON t WHEN new.a = 0
         BEGIN SELECT raise(IGNORE); END`
        : `CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql
         AS 'BEGIN RETURN NULL; END';
         CREATE TRIGGER skip BEFORE INSERT ON t FOR EACH ROW WHEN (new.a = 0)
         EXECUTE FUNCTION skip()`,
    );
    assertEquals(await t.insertMany([{ a: 1 }, { a: 0 }]), [1, undefined]);
    assertEquals(await t.insert({ a: 0 }), undefined);
    assertEquals(db.warnings.length, 2);
  },
);

onEveryDatabase("a row that was read can be written back", async (conn) => {
  const t = await modelOf(
    conn,
    "id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, a int",
  );
  const row = await t.get(await t.insert({ a: 1 }));
  assertEquals(await t.update({ ...row, a: 2 }, { id: row.id }), 1);
  assertEquals(await t.upsert({ ...row, a: 3 }), 1);
  assertEquals(await t.read(), [{ id: 1, a: 3 }]);
}, { only: "postgres" });

onEveryDatabase("the models of a tx stay in it", async (conn) => {
  const stock = await seedStock(conn);
  let inner;
  await assertRejects(
    () =>
      conn.transaction(async (tx) => {
        inner = tx.getModel("screw_stock");
        await inner.delete({ id: [1, 2] });
        assertEquals(await stock.count(), 6);
        throw new Error("undo");
      }),
    Error,
    "undo",
  );
  await assertRejects(() => inner.delete({}), TypeError, "finished");
  assertEquals((await ids(stock.read())).length, 8);
});

onEveryDatabase(
  "an update that has run before still heeds each value",
  async (conn, db) => {
    await conn.execute(`CREATE TABLE t (id int PRIMARY KEY, a int, b int);
    INSERT INTO t VALUES (1, 0, 1), (2, 0, 2), (3, 0, NULL)`);
    const model = conn.getModel("t");
    const set = async (a, filter, options) => [
      await model.update({ a }, filter, options),
      (await model.read({}, byId)).map((row) => row.a),
    ];
    assertEquals(await set(1, { b: 1 }), [1, [1, 0, 0]]);
    assertEquals(await set(2, { b: 2 }), [1, [1, 2, 0]]);
    assertEquals(await set(3, { b: null }), [1, [1, 2, 3]]);
    assertEquals(await set(4, { b: [1, 2] }), [2, [4, 4, 3]]);
    assertEquals(await set(sql`a + 1`, { b: 1 }), [1, [5, 4, 3]]);
    assertEquals(await set(6, [{ b: 1 }, sql`a = 0`]), [0, [5, 4, 3]]);
    assertEquals(await set(7, { b: 1 }, { returning: ["a"] }), [[{ a: 7 }], [
      7,
      4,
      3,
    ]]);
    assertEquals(await set(null, { b: 2, nmae: 1 }), [1, [7, null, 3]]);
    assertEquals(db.warnings.length, 1);
    await assertRejects(() => set(8, { b: undefined }), TypeError, "undefined");
    await assertRejects(() => set(8, { b: "x" }), TypeError, '"b"');
    await model.update({ id: 4 }, { b: 1 });
    await assertKind(() => model.update({ id: null }, { b: 1 }), "not_null");
  },
);
