import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { sql } from "../../../mod.ts";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { collect } from "../../support/waiting.ts";
import { ids, modelOf, seedStock } from "./stock.ts";

const byId = { sortby: "id" };

onEveryDatabase("read() filters by value, null and list", async (conn) => {
  const t = await modelOf(conn, "id serial, a int, b text");
  await t.insertMany([{ a: 1, b: "x" }, { a: 2, b: "x" }, { a: 2 }, {}]);
  const matching = (filter) => ids(t.read(filter, byId));
  for (const all of [undefined, null, {}]) {
    assertEquals(await matching(all), [1, 2, 3, 4]);
  }
  assertEquals(await matching({ a: 2, b: "x" }), [2]);
  assertEquals(await matching({ a: "2" }), [2, 3]);
  assertEquals(await matching({ b: null }), [3, 4]);
  assertEquals(await matching({ a: [1, null] }), [1, 4]);
  assertEquals(await matching({ a: [null], b: [null, "x"] }), [4]);
  assertEquals(await matching({ a: 2 ** 40 }), []);
  assertEquals(await matching({ a: [] }), []);
});

onEveryDatabase("read() takes a list of any length", async (conn) => {
  const t = await modelOf(conn, "id serial, b text");
  await t.insertMany([{ b: '"\\,{}' }, { b: "NULL" }, { b: "7" }, {}]);
  const numbers = Array.from({ length: 70_000 }, (_, i) => i + 2);
  assertEquals(await ids(t.read({ id: numbers }, byId)), [2, 3, 4]);
  const texts = [...numbers.map(String), '"\\,{}', "NULL"];
  assertEquals(await ids(t.read({ b: texts }, byId)), [1, 2, 3]);
});

onEveryDatabase("a filter may be a fragment", async (conn) => {
  const stock = await seedStock(conn);
  const low = sql`stock < ${100} OR screw_type = ${"it's"} -- low`;
  assertEquals(await ids(stock.read(low, { ...byId, limit: 5 })), [7, 8]);
  assertEquals(await stock.update({ stock: 0 }, low), 2);
  assertEquals(await stock.count(low), 2);
  assertEquals(await stock.delete(low), 2);
  await assertRejects(
    () => stock.delete(sql`screw_type = '${"x"}'`),
    TypeError,
    "quotes",
  );
  await assertRejects(() => stock.delete(sql`1 = 1); SELECT (1`), TypeError);
  await assertKind(() => stock.delete(sql``), "other");
  assertEquals(await stock.count(), 6);
});

onEveryDatabase("undefined never matches some other row", async (conn) => {
  const stock = await seedStock(conn);
  await assertRejects(() => stock.find(undefined), TypeError, "undefined");
  await assertRejects(() => stock.get([1, 2]), TypeError, "one value");
  await assertRejects(() => stock.read({ org: undefined }), TypeError, '"org"');
  await assertRejects(() => stock.read({ id: undefined }), TypeError, '"id"');
  await assertRejects(
    () => stock.read({ id: [1, undefined] }),
    TypeError,
    '"id"',
  );
  await assertRejects(
    () => stock.read({ id: new Array(2) }),
    TypeError,
    '"id"',
  );
  assertEquals(await stock.get(null), undefined);
});

onEveryDatabase("an object in a filter is never an operator", async (conn) => {
  const t = await modelOf(conn, "id serial, password text");
  await t.insert({ password: "secret" });
  for (const password of [{ $ne: "" }, [{ $ne: "" }], sql`password`]) {
    await assertRejects(() => t.read({ password }), TypeError, '"password"');
  }
  await assertRejects(() => t.find({ $gt: 0 }), TypeError, '"id"');
  await assertRejects(
    () => t.read({ [Symbol("or")]: [] }),
    TypeError,
    "symbol",
  );
});

onEveryDatabase("read() warns of unknown filter keys", async (conn, db) => {
  const stock = await seedStock(conn);
  assertEquals(await ids(stock.read({ id: 1, nmae: "x" })), [1]);
  assertEquals(db.warnings.length, 1);
  assertStringIncludes(db.warnings[0], '"nmae"');
});

onEveryDatabase("strict refuses unknown keys", async (conn, db) => {
  await seedStock(conn);
  const strict = db.open({ strict: true });
  for (
    const stock of [
      strict.getModel("screw_stock"),
      conn.getModel("screw_stock", { strict: true }),
    ]
  ) {
    const data = { screw_type: "x", nmae: "x" };
    await assertRejects(() => stock.read({ nmae: 1 }), TypeError, "nmae");
    await assertRejects(() => stock.insert(data), TypeError, "nmae");
    await assertRejects(() => stock.insertMany([data]), TypeError, "nmae");
    await assertRejects(
      () => stock.upsert({ id: 1, ...data }),
      TypeError,
      "nmae",
    );
    await assertRejects(() => stock.update(data, {}), TypeError, "nmae");
    await assertRejects(
      () => stock.delete({ id: 1, nmae: 1 }),
      TypeError,
      "nmae",
    );
  }
  const lenient = strict.getModel("screw_stock", { strict: false });
  assertEquals(await lenient.count({ nmae: 1 }), 8);
});

onEveryDatabase("read() sorts, pages and picks fields", async (conn) => {
  const t = await modelOf(conn, "id serial, a int, c0 int");
  await t.insertMany([{ a: 2, c0: 1 }, { c0: 4 }, { a: 1, c0: 3 }, {
    a: 2,
    c0: 2,
  }]);
  const order = (options) => ids(t.read({}, options));
  assertEquals(await order({ sortby: "a" }), [3, 1, 4, 2]);
  assertEquals(await order({ sortby: ["a", "desc"] }), [2, 4, 1, 3]);
  assertEquals(await order({ sortby: [["a", "DESC"], ["c0", "ASC"]] }), [
    2,
    1,
    4,
    3,
  ]);
  assertEquals(await order({ sortby: "c0" }), [1, 4, 3, 2]);
  assertEquals(await order({ sortby: "c0", limit: "2", offset: "1" }), [4, 3]);
  assertEquals(await order({ limit: 0 }), []);
  await t.update({ a: 5 }, { id: 1 });
  assertEquals(await order({ limit: 2 }), [1, 2]);
  assertEquals(await order({ offset: 2 }), [3, 4]);
  const [row] = await t.read({ id: 3 }, { fields: ["c0", "a"] });
  assertEquals(Object.entries(row), [["c0", 3], ["a", 1]]);
  assertEquals(await t.find(3, { fields: ["a"] }), { a: 1 });
});

onEveryDatabase("read() names the option that is wrong", async (conn) => {
  const stock = await seedStock(conn);
  const wrong = {
    sortby: ["stock; DROP TABLE t", ["stock", "up"], ["id", "stock"], 1, {}, [[
      "id",
    ], "x"]],
    limit: ["1 OR 1", -1, 1.5, NaN, "", true],
    offset: ["1; --", -1],
    fields: [["count(*)"], [], "stock", [undefined]],
    orderBy: ["stock"],
  };
  for (const [name, values] of Object.entries(wrong)) {
    for (const value of values) {
      await assertRejects(
        () => stock.read({}, { [name]: value }),
        Error,
        `"${name}"`,
      );
    }
  }
  await assertRejects(
    () => stock.count({}, { distinct: "1" }),
    TypeError,
    '"distinct"',
  );
  await assertRejects(() => stock.distinct("*"), TypeError, "distinct()");
});

onEveryDatabase("count(), distinct() and keyList() summarize", async (conn) => {
  const t = await modelOf(conn, "id serial, name text, ok boolean");
  await t.insertMany([
    { name: "b", ok: true },
    { name: "a" },
    { name: "b", ok: false },
  ]);
  assertEquals(await t.count(), 3);
  assertEquals(await t.count({ name: "b" }), 2);
  assertEquals(await t.count({}, { distinct: "ok" }), 2);
  assertEquals(await t.distinct("name"), ["a", "b"]);
  assertEquals(await t.distinct("ok"), [false, true, null]);
  assertEquals(await t.distinct("ok", { name: "a" }), [null]);
  assertEquals(await t.keyList({ name: "b" }), { 1: "b", 3: "b" });
  const stock = await seedStock(conn);
  await assertRejects(() => stock.keyList(), TypeError, '"name"');
});

onEveryDatabase("stream() gives the rows of read()", async (conn) => {
  const t = await modelOf(conn, "id serial, ok boolean");
  await t.insertMany(
    Array.from({ length: 1500 }, (_, i) => ({ ok: i % 3 > 0 })),
  );
  const args = [{ ok: true }, { sortby: ["id", "DESC"] }];
  const rows = await collect(t.stream(...args));
  assertEquals(rows.length, 1000);
  assertEquals(rows, await t.read(...args));
  for await (const { id } of t.stream()) if (id === 2) break;
  await conn.execute("DROP TABLE t");
  await assertKind(() => collect(t.stream()), "other", '"t"');
});

onEveryDatabase("a view can be read", async (conn) => {
  await seedStock(conn);
  await conn.execute(
    "CREATE VIEW low AS SELECT id, stock FROM screw_stock WHERE stock < 100",
  );
  const low = conn.getModel("low");
  assertEquals(await low.count(), 2);
  assertEquals(await low.get(8), { id: 8, stock: 57 });
});

onEveryDatabase(
  "a read gives rows of any width, and each field once",
  async (conn) => {
    for (const width of [2, 10, 11, 40]) {
      const names = Array.from({ length: width }, (_, i) => `f${i}`);
      await conn.execute(
        `CREATE TABLE w${width} (${names.map((it) => `${it} boolean`)})`,
      );
      const model = conn.getModel(`w${width}`);
      const row = Object.fromEntries(
        names.map((it, i) => [it, i ? i % 2 === 0 : null]),
      );
      await model.insert(row);
      assertEquals(await model.read(), [row]);
      assertEquals(await model.read({}, { fields: ["f1", "f1"] }), [{
        f1: false,
      }]);
    }
  },
);
