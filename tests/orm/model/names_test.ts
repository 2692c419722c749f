// Names, `tables`, and following a schema that changes.
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { sql } from "../../../mod.ts";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { collect } from "../../support/waiting.ts";
import { modelOf } from "./stock.ts";

onEveryDatabase("any name works", async (conn) => {
  const names = [
    "createdById",
    "order",
    'a"b`c',
    "it's $1 ?",
    "__proto__",
    "constructor",
    "2",
    "1",
    "ñ.x",
  ];
  const table = 'odd "table`; --';
  const columns = names.map((name) => sql`${sql.id(name)} int`);
  await conn.execute(
    sql`CREATE TABLE ${sql.id(table)} (id serial, ${sql.join(columns)})`,
  );
  const t = conn.getModel(table);
  const data = Object.fromEntries(names.map((name, i) => [name, i]));
  await t.insert(data);
  await t.insertMany([data, {}]);
  assertEquals(
    Object.entries(await t.get(2)),
    Object.entries({ id: 2, ...data }),
  );
  assertEquals(await t.upsert({ id: 3, order: 5 }), 3);
  for (const [i, name] of names.entries()) {
    const only = Object.fromEntries([[name, i]]);
    const rows = await t.read(only, { fields: [name], sortby: name });
    assertEquals(rows.map(Object.entries), [[[name, i]], [[name, i]]]);
    assertEquals(Object.getPrototypeOf(rows[0]), Object.prototype);
    assertEquals(await t.distinct(name, only), [i]);
    assertEquals(await t.update(only, only), 2);
  }
});

onEveryDatabase(
  "a table's case is ignored, also in tables",
  async (conn, db) => {
    await conn.execute('CREATE TABLE "Track" (id serial)');
    const tables = [{ name: "track", triggers: { afterInsert: () => "seen" } }];
    assertEquals(
      await db.open({ tables }).getModel("TRACK").insert({}),
      "seen",
    );
    assertEquals(await conn.getModel("track").insert({}), 2);
    await assertKind(() => conn.getModel("trak").read(), "other", '"trak"');
  },
);

onEveryDatabase("a table may be in another schema", async (conn, db) => {
  await conn.execute(`CREATE SCHEMA shop; CREATE TABLE shop.t (a int);
    CREATE TABLE t (b int); INSERT INTO shop.t VALUES (1)`);
  const listed = db.open({ tables: [{ name: "t", schema: "shop" }] });
  assertEquals(await listed.getModel("t").read(), [{ a: 1 }]);
  assertEquals(await listed.getModel("t", { schema: "public" }).read(), []);
  assertEquals(await conn.getModel("t", { schema: "shop" }).count(), 1);
}, { only: "postgres" });

onEveryDatabase("wrong tables are refused at once", (conn, db) => {
  const wrong = [
    ["t", "array"],
    [[1], "entry"],
    [[{}], "name of a table"],
    [[{ name: "t", trigger: {} }], '"trigger"'],
    [["t", { name: "t" }], "twice"],
  ];
  for (const [tables, message] of wrong) {
    assertThrows(() => db.open({ tables }), TypeError, message);
  }
  assertThrows(() => conn.getModel(), TypeError, "name of a table");
  assertThrows(() => conn.getModel("t", { strikt: true }), TypeError, "strikt");
});

onEveryDatabase("a model follows DDL on its connection", async (conn) => {
  const t = await modelOf(conn, "a int, id serial");
  await t.insert({ a: 1 });
  await conn.execute(
    "ALTER TABLE t DROP COLUMN a; ALTER TABLE t ADD b boolean",
  );
  assertEquals(await t.get(await t.insert({ b: true })), { id: 2, b: true });
  await assertRejects(
    () =>
      conn.transaction(async () => {
        await conn.execute("ALTER TABLE t ADD c int DEFAULT 3");
        assertEquals(await t.get(1), { id: 1, b: null, c: 3 });
        throw new Error("undo");
      }),
    Error,
    "undo",
  );
  assertEquals(await t.get(1), { id: 1, b: null });
});

onEveryDatabase(
  "a column added from outside is not dropped",
  async (conn, db) => {
    const t = await modelOf(conn, "id serial, a int");
    await t.insert({ a: 1 });
    await db.open({ nocache: true }).execute("ALTER TABLE t ADD b int");
    await Promise.all([t.insert({ a: 2, b: 2 }), t.insert({ a: 2, b: 2 })]);
    assertEquals(await t.count({ b: 2 }), 2);
    assertEquals(db.warnings, []);
  },
);

onEveryDatabase(
  "a column dropped from outside is forgotten",
  async (conn, db) => {
    const t = await modelOf(conn, "a int, b int, id serial");
    await t.insert({ a: 1, b: 2 });
    const other = db.open({ nocache: true });
    await t.get(1);
    await other.execute("ALTER TABLE t DROP COLUMN a");
    assertEquals(await t.get(1), { b: 2, id: 1 });
    await other.execute("ALTER TABLE t DROP COLUMN b");
    assertEquals(await collect(t.stream()), [{ id: 1 }]);
  },
);

onEveryDatabase("unknown keys re-read a table once a second", async (_, db) => {
  const statements = [];
  const conn = db.open({ log: { debug: (text) => statements.push(text) } });
  const t = await modelOf(conn, "id serial, a int");
  await t.count();
  const started = Date.now();
  statements.length = 0;
  for (let i = 0; i < 20; i++) await t.count({ [`key${i}`]: 1 });
  const rereads = statements.filter((text) =>
    /pg_attribute|table_xinfo/.test(text)
  );
  const allowed = 1 + Math.floor((Date.now() - started) / 1000);
  assertEquals(Math.min(Math.max(rereads.length, 1), allowed), rereads.length);
});

onEveryDatabase(
  "calls follow DDL that is still waiting its turn",
  async (conn) => {
    await conn.execute(`CREATE TABLE t (id int PRIMARY KEY, old int);
    INSERT INTO t VALUES (1, 2)`);
    const model = conn.getModel("t");
    await model.count();
    const found = await conn.transaction(() =>
      Promise.all([
        model.get(1),
        conn.execute("ALTER TABLE t DROP old"),
        model.get(1),
      ])
    );
    assertEquals(found, [{ id: 1, old: 2 }, [], { id: 1 }]);
  },
);

onEveryDatabase(
  "an unknown key is named in a failed transaction too",
  async (conn) => {
    await conn.execute("CREATE TABLE t (id int PRIMARY KEY)");
    const t = conn.getModel("t");
    let refusal;
    await assertKind(() =>
      conn.transaction(async () => {
        await t.insertMany([{ id: 1 }, { id: 1 }]).catch(() => {});
        refusal = await t.delete({ nmae: 1 }).catch((error) => error);
      }), "unique");
    assertEquals(refusal.name, "TypeError", refusal.message);
  },
);
