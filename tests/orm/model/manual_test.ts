// What calustra-orm's manual shows.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { getConnection, getModel } from "../../../mod.ts";
import { onEveryDatabase } from "../../support/databases.ts";
import { CREATE_STOCK, modelOf, SCREWS, seedStock } from "./stock.ts";

onEveryDatabase("the manual's first example runs", async (_, db) => {
  const connection = getConnection({
    connection: { database: db.config, options: { log: "error" } },
    tables: ["screw_stock"],
  });
  try {
    await connection.execute(CREATE_STOCK);
    const ScrewStock = connection.getModel("screw_stock");
    const ids = [];
    for (const d of SCREWS) ids.push(await ScrewStock.insert(d));
    assertEquals(ids, [1, 2, 3, 4, 5, 6, 7, 8]);
    const filter = { screw_type: ["Hex Bolts", "Tag Bolts"] };
    assertEquals(await ScrewStock.read(filter), [
      { id: 6, screw_type: "Hex Bolts", stock: 3653 },
      { id: 8, screw_type: "Tag Bolts", stock: 57 },
    ]);
    const tag = { screw_type: "Tag Bolts" };
    assertEquals(await ScrewStock.update({ stock: 1234 }, tag), 1);
    assertEquals(await ScrewStock.find(8), { id: 8, ...tag, stock: 1234 });
    assertEquals(await ScrewStock.delete(tag), 1);
    assertEquals(await ScrewStock.find(8), {});
  } finally {
    await connection.close();
  }
});

onEveryDatabase("the manual's checkBeforeDelete runs", async (conn, db) => {
  await seedStock(conn);
  await conn.execute(`CREATE TABLE screw_stats (screw_stock_id int);
    INSERT INTO screw_stats VALUES (1)`);
  const config = {
    connection: { database: db.config, options: { log: conn.log } },
  };
  const ScrewStock = getModel(config, "screw_stock", {
    checkBeforeDelete: ["screw_stats.screw_stock_id"],
  });
  try {
    assertEquals(await ScrewStock.delete({ id: 1 }), 0);
    assertStringIncludes(db.warnings[0], "screw_stats.screw_stock_id");
    assertEquals(await ScrewStock.delete({ id: 2 }), 1);
    assertEquals(await ScrewStock.count(), 7);
  } finally {
    await getConnection(config).close();
  }
});

onEveryDatabase("the manual's table entry runs", async (conn, db) => {
  await modelOf(conn, "id serial, a int, created_at int, last_update_at int");
  const seen = [];
  const model = db.open({
    tables: [{
      name: "t",
      schema: "public",
      useDateFields: {
        use: true,
        fieldNames: {
          created_at: "created_at",
          last_update_at: "last_update_at",
        },
        now: () => 999,
      },
      checkBeforeDelete: [],
      triggers: {
        beforeRead: undefined,
        afterInsert: (_conn, id) => (seen.push(id), 777),
      },
    }],
  }).getModel("t");
  assertEquals(await model.insert({ a: 1, other: "discarded" }), 777);
  await model.update({ a: 2 }, { id: seen[0], other: "discarded" });
  assertEquals(await model.read({}), [
    { id: 1, a: 2, created_at: 999, last_update_at: 999 },
  ]);
});

onEveryDatabase("every method takes the option transaction", async (conn) => {
  const stock = await seedStock(conn);
  // The calls come from outside the callback, so only the option joins them.
  let start, finish;
  const started = new Promise((resolve) => start = resolve);
  const done = conn.transaction((tx) => {
    start({ transaction: tx });
    return new Promise((_, reject) => finish = reject);
  });
  const options = await started;
  const id = await stock.insert({ screw_type: "a" }, options);
  await stock.insertMany([{ screw_type: "b" }], options);
  await stock.upsert({ id: 1, screw_type: "c" }, options);
  await stock.update({ stock: 5 }, { id }, options);
  await stock.delete({ id: 2 }, options);
  assertEquals((await stock.find(id, options)).stock, 5);
  assertEquals((await stock.read({ id: 1 }, options))[0].screw_type, "c");
  assertEquals(await stock.count({}, options), 9);
  finish(new Error("undo"));
  assert(await done.catch((error) => error.message === "undo"));
  assertEquals(
    await stock.read({}, { fields: ["screw_type", "stock"], sortby: "id" }),
    SCREWS,
  );
});
