import {
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { sql } from "../../../mod.ts";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { collect } from "../../support/waiting.ts";
import { ids, modelOf, seedStock } from "./stock.ts";

const COLUMNS = "id serial PRIMARY KEY, name text, org int";

onEveryDatabase("all eight triggers get their arguments", async (conn) => {
  const calls = [];
  const triggers = {};
  for (const event of ["Read", "Insert", "Update", "Delete"]) {
    for (const name of [`before${event}`, `after${event}`]) {
      triggers[name] = (given, ...args) => {
        assertStrictEquals(given, conn);
        calls.push([name, ...args]);
        return Promise.resolve(name[0] === "b" ? [...args, true] : args[0]);
      };
    }
  }
  const t = await modelOf(conn, COLUMNS, { triggers });
  const [data, filter, options] = [{ name: "a" }, { id: 1 }, { user: 7 }];
  await t.insert(data, options);
  await t.update(data, filter, options);
  await t.find(1, options);
  await t.delete(filter, options);
  assertEquals(calls, [
    ["beforeInsert", data, options],
    ["afterInsert", 1, data, options],
    ["beforeUpdate", data, filter, options],
    ["afterUpdate", 1, data, filter, options],
    ["beforeRead", filter, options],
    ["afterRead", [{ id: 1, name: "a", org: null }], filter, options],
    ["beforeDelete", filter, options],
    ["afterDelete", 1, filter, options],
  ]);
});

onEveryDatabase("no read bypasses the triggers", async (conn) => {
  const t = await modelOf(conn, COLUMNS, {
    triggers: {
      beforeRead: (
        _,
        filter,
        options,
      ) => [{ ...filter, org: 1 }, options, !options.deny],
      afterRead: (_, rows) => rows.map((row) => ({ ...row, name: "hidden" })),
    },
  });
  await t.insertMany([{ name: "a", org: 1 }, { name: "b", org: 2 }]);
  const all = async (options) => [
    await t.read({}, options),
    await collect(t.stream({}, options)),
    await t.find(1, options),
    await t.get(2, options),
    await t.count({}, options),
    await t.distinct("name", {}, options),
    await t.keyList({}, options),
  ];
  const row = { id: 1, name: "hidden", org: 1 };
  assertEquals(await all(), [[row], [row], row, undefined, 1, ["hidden"], {
    1: "hidden",
  }]);
  assertEquals(await all({ deny: true }), [[], [], {}, undefined, 0, [], {}]);
  await assertRejects(() => t.find([1, 2]), TypeError, "one value");
});

onEveryDatabase("no write bypasses the triggers", async (conn) => {
  const mark = (params, org) => ({ ...params, org });
  const t = await modelOf(conn, COLUMNS, {
    triggers: {
      beforeInsert: (
        _,
        params,
        options,
      ) => [mark(params, 1), options, params.name !== "no"],
      beforeUpdate: (
        _,
        params,
        filter,
        options,
      ) => [mark(params, 2), filter, options, params.name !== "no"],
      beforeDelete: (_, filter, options) => [filter, options, filter.id !== 1],
    },
  });
  assertEquals(await t.insert({ name: "no" }), undefined);
  assertEquals(await t.insertMany([{}, { name: "no" }, {}]), [1, undefined, 2]);
  assertEquals(await t.upsert({ id: 2, name: "b" }), 2);
  assertEquals(await t.upsert({ id: 3, name: "c" }), 3);
  assertEquals(await t.upsert({ id: 1, name: "no" }), undefined);
  assertEquals(await t.upsert({ id: 4, name: "no" }), undefined);
  assertEquals(await t.update({ name: "no" }, {}), 0);
  assertEquals(await t.delete({ id: 1 }), 0);
  assertEquals(await t.read({}, { sortby: "id" }), [
    { id: 1, name: null, org: 1 },
    { id: 2, name: "b", org: 2 },
    { id: 3, name: "c", org: 1 },
  ]);
});

onEveryDatabase(
  "a write and its triggers are one transaction",
  async (_, db) => {
    // With one session, a trigger that did not join would wait for ever.
    const conn = db.open({}, db.dialect === "postgres" ? { max: 1 } : {});
    await conn.execute("CREATE TABLE audit (n int)");
    let fails = false;
    const after = async (given, result) => {
      await given.getModel("audit").insert({ n: result });
      if (fails) throw new Error("no");
    };
    const t = await modelOf(conn, COLUMNS, {
      triggers: { afterInsert: after, afterUpdate: after, afterDelete: after },
    });
    assertEquals(await t.insert({ name: "a" }), 1);
    fails = true;
    const writes = [
      () => t.insert({}),
      () => t.insertMany([{}]),
      () => t.upsert({ id: 1, name: "b" }),
      () => t.update({ name: "b" }, {}),
      () => t.delete({}),
    ];
    for (const write of writes) await assertRejects(write, Error, "no");
    // In a transaction the write alone is undone, and the rest can commit.
    await conn.transaction(async () => {
      for (const write of writes) await assertRejects(write, Error, "no");
      await conn.execute("INSERT INTO audit VALUES (9)");
    });
    assertEquals(await t.keyList(), { 1: "a" });
    assertEquals(await conn.getModel("audit").distinct("n"), [1, 9]);
    await assertKind(
      () => conn.transaction(() => t.insert({ id: 1 }).catch(() => {})),
      "unique",
    );
  },
);

onEveryDatabase("triggers never change the caller's objects", async (conn) => {
  const spoil = (_, ...args) => {
    for (const arg of args) {
      arg.doc?.list.push(2);
      arg.id?.push(3);
      arg.org = 1;
    }
    return [...args, true];
  };
  const t = await modelOf(conn, `${COLUMNS}, doc json, created_at int`, {
    useDateFields: true,
    triggers: {
      beforeInsert: spoil,
      beforeUpdate: spoil,
      beforeRead: spoil,
      beforeDelete: spoil,
    },
  });
  const fresh = () => [{ doc: { list: [1] } }, { id: [1] }, {}];
  const [data, filter, options] = fresh();
  await t.insert(data, options);
  await t.insertMany([data, data], options);
  await t.update(data, filter, options);
  const rows = await t.read(filter, options);
  assertEquals(rows.map((row) => row.doc.list), [[1, 2], [1, 2]]);
  assertEquals(await t.delete(filter, options), 2);
  assertEquals([data, filter, options], fresh());
});

onEveryDatabase("a trigger cannot hide a lost filter", async (conn) => {
  const t = await modelOf(conn, COLUMNS, {
    triggers: {
      beforeUpdate: (
        _,
        params,
        filter,
        options,
      ) => [params, { ...filter, org: 1 }, options, true],
      beforeDelete: (
        _,
        filter,
        options,
      ) => [options.lose ? undefined : { ...filter, org: 1 }, options, true],
    },
  });
  await t.insert({ org: 1 });
  await assertRejects(() => t.delete({ nmae: "x" }), TypeError, "nmae");
  await assertRejects(
    () => t.update({ org: 2 }, { nmae: "x" }),
    TypeError,
    "nmae",
  );
  await assertRejects(
    () => t.delete({ id: 5 }, { lose: true }),
    TypeError,
    "filter",
  );
  assertEquals(await t.count({ org: 1 }), 1);
});

onEveryDatabase("a trigger that narrows keeps a fragment", async (conn) => {
  const t = await modelOf(conn, COLUMNS, {
    triggers: {
      beforeDelete: (
        _,
        filter,
        options,
      ) => [{ ...filter, org: 1 }, options, true],
      beforeRead: (
        _,
        filter,
        options,
      ) => [Object.assign(filter, { org: 1 }), options, true],
    },
  });
  await t.insertMany([{ org: 1 }, { org: 1 }, { org: 2 }]);
  const later = sql`id > ${1} OR id IS NULL`;
  assertEquals(await ids(t.read(later)), [2]);
  assertEquals(await t.delete(later), 1);
  assertEquals(await conn.getModel("t").distinct("id"), [1, 3]);
});

onEveryDatabase("a wrong trigger is named", async (conn) => {
  await modelOf(conn, COLUMNS);
  const model = (triggers) => conn.getModel("t", { triggers });
  assertThrows(() => model({ beforeSave() {} }), TypeError, "beforeSave");
  assertThrows(() => model({ afterRead: "x" }), TypeError, "afterRead");
  for (
    const beforeInsert of [
      () => {},
      (_, params) => params,
      (_, ...args) => args,
    ]
  ) {
    await assertRejects(
      () => model({ beforeInsert }).insert({}),
      TypeError,
      "[params, options, allow]",
    );
  }
  await assertRejects(
    () => model({ afterRead: () => 1 }).read(),
    TypeError,
    "afterRead",
  );
  const endless = model({ afterInsert: () => endless.insert({}) });
  await assertRejects(() => endless.insert({}), RangeError, "100 deep");
  const curious = model({ afterRead: () => curious.read() });
  await assertRejects(() => curious.read(), RangeError, "100 deep");
  assertEquals(await model().count(), 0);
});

onEveryDatabase("date fields suit their columns", async (conn) => {
  const t = await modelOf(
    conn,
    "id serial, created_at int, changed timestamp",
    {
      useDateFields: { fieldNames: { last_update_at: "changed" } },
    },
  );
  const before = Date.now();
  await t.insertMany([{ created_at: 1 }]);
  assertEquals((await t.get(1)).changed, null);
  await t.update({}, { id: 1 });
  const { created_at, changed } = await t.get(1);
  const times = [
    Math.floor(before / 1000) * 1000,
    created_at * 1000,
    changed.getTime(),
    Date.now(),
  ];
  assertEquals(times, times.toSorted((a, b) => a - b));
  const off = conn.getModel("t", { useDateFields: { use: false } });
  assertEquals((await off.get(await off.insert({}))).created_at, null);
});

onEveryDatabase("date fields that are not there are an error", async (conn) => {
  const stock = await seedStock(conn, { useDateFields: true });
  await assertRejects(
    () => stock.insert({ screw_type: "x" }),
    TypeError,
    '"created_at"',
  );
  const t = await modelOf(conn, "id serial, a int, created_at int", {
    useDateFields: true,
  });
  assertEquals(await t.update({ a: 1 }, { id: await t.insert({}) }), 1);
  assertThrows(
    () => conn.getModel("t", { useDateFields: { now: 1 } }),
    TypeError,
    '"now"',
  );
});

onEveryDatabase(
  "checkBeforeDelete holds against triggers",
  async (conn, db) => {
    await conn.execute(
      "CREATE TABLE stats (stock_id int); INSERT INTO stats VALUES (1), (NULL)",
    );
    const stock = await seedStock(conn, {
      checkBeforeDelete: ["stats.stock_id"],
      triggers: {
        beforeDelete: (
          _,
          filter,
          options,
        ) => [options.instead ?? filter, options, true],
      },
    });
    assertEquals(await stock.delete({ id: [1, 2] }), 0);
    assertEquals(
      await stock.delete({ id: "1" }, { instead: { stock: 1034 } }),
      0,
    );
    assertEquals(await stock.delete({ id: 2 }, { instead: { id: 1 } }), 0);
    assertEquals(db.warnings.length, 3);
    assertStringIncludes(db.warnings[2], '"stats.stock_id"');
    assertEquals(await stock.delete({ id: [2, 3, null] }), 2);
    assertEquals(await ids(stock.read({}, { limit: 2 })), [1, 4]);

    const model = (...checkBeforeDelete) =>
      conn.getModel("screw_stock", { checkBeforeDelete });
    assertThrows(() => model("stats"), TypeError, "table.column");
    await assertRejects(
      () => model("stats.id").delete({ id: 4 }),
      TypeError,
      '"id"',
    );
    await assertKind(
      () => model("gone.id").delete({ id: 4 }),
      "other",
      '"gone"',
    );
    assertEquals(await stock.count(), 6);
  },
);
