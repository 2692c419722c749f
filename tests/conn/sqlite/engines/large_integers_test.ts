// What sqlite3 gets wrong on its own, and every engine must get right.
import { assertEquals, assertRejects } from "@std/assert";
import { assertKind, onEveryDatabase } from "../../../support/databases.ts";

const BIG = 9007199254740993n;
const LARGEST = 2n ** 63n - 1n;

function onSqlite(title, fn) {
  onEveryDatabase(title, fn, { only: "sqlite" });
}

async function collect(rows) {
  const all = [];
  for await (const row of rows) all.push(row);
  return all;
}

onSqlite("a query tells a large integer from a large real", async (conn) => {
  await conn.execute("CREATE TABLE t (n integer, x)");
  const values = [1, BIG, 2 ** 53, -LARGEST - 1n, 2 ** 63, `${BIG}`, 2 ** 40];
  for (const [n, x] of values.entries()) {
    await conn.execute("INSERT INTO t VALUES ($1, $2)", [n, x]);
  }
  const expected = values.map((x, n) => ({ n, x })).reverse();
  for (const columns of ["*", "N, t.X"]) {
    const query = `SELECT ${columns} FROM t ORDER BY n DESC; -- the end`;
    assertEquals(await conn.select(query), expected);
    assertEquals(await conn.select(query), expected);
    assertEquals(await collect(conn.stream(query)), expected);
  }
});

onSqlite("a stream reads a large integer in a late batch", async (conn) => {
  const rows = await collect(conn.stream(
    `WITH RECURSIVE r(n) AS (SELECT $1 UNION ALL SELECT n + 1 FROM r LIMIT 2500)
     SELECT n FROM r`,
    [BIG - 2499n],
  ));
  assertEquals([rows.length, rows.at(-1)], [2500, { n: BIG }]);
});

onSqlite("repeated and numeric names keep their own values", async (conn) => {
  const query = `SELECT ${BIG} AS a, ${BIG + 2n} AS "7", ${BIG - 1n} AS a, 1`;
  const expected = [{ a: BIG - 1n, 7: BIG + 2n, 1: 1 }];
  assertEquals(await conn.select(query), expected);
  assertEquals(await collect(conn.stream(query)), expected);
});

onSqlite("RETURNING gives large integers, and writes once", async (conn) => {
  await conn.execute(
    'CREATE TABLE "a ""t" (id integer PRIMARY KEY, r real, "x,""y" bigint)',
  );
  const row = { id: BIG, r: 2 ** 53, 'x,"y': BIG - 1n };
  assertEquals(
    await conn.execute(
      'INSERT OR ABORT INTO main."a ""t" VALUES (?, ?, ?) RETURNING *',
      Object.values(row),
    ),
    [row],
  );
  assertEquals(
    await conn.execute(
      `WITH step(n) AS (SELECT 2)
       UPDATE OR FAIL "a ""t" SET id = id + (SELECT n FROM step)
       RETURNING ID, max(id, 0) m, id - $1 AS "less", CASE WHEN 1 THEN id END, r`,
      [BIG],
    ),
    [{
      id: BIG + 2n,
      m: BIG + 2n,
      less: 2,
      "CASE WHEN 1 THEN id END": BIG + 2n,
      r: 2 ** 53,
    }],
  );
  assertEquals(await conn.execute('DELETE FROM "a ""t" RETURNING *'), [
    { ...row, id: BIG + 2n },
  ]);
});

onSqlite(
  "RETURNING * never rounds a column added elsewhere",
  async (conn, db) => {
    await conn.execute("CREATE TABLE t (a int)");
    const insert = () =>
      conn.execute("INSERT INTO t (a) VALUES (1) RETURNING *");
    await insert();
    await db.open({ nocache: true })
      .execute(`ALTER TABLE t ADD b bigint DEFAULT ${BIG}`);
    // One run of a kept statement may still have the old width.
    const first = await insert().then(([row]) => row.b ?? BIG, (error) => {
      assertEquals([db.name, /exactly/.test(error.message)], ["sqlite3", true]);
      return BIG;
    });
    assertEquals(first, BIG);
    assertEquals(await insert(), [{ a: 1, b: BIG }]);
  },
);

onSqlite("RETURNING keeps a column called __proto__", async (conn) => {
  await conn.execute('CREATE TABLE t (a int, "__proto__" int, b int)');
  for (const columns of ["*", 'a, "__proto__", b']) {
    const [row] = await conn
      .execute(`INSERT INTO t VALUES (1, 2, 3) RETURNING ${columns}`);
    assertEquals(Object.entries(row), [["a", 1], ["__proto__", 2], ["b", 3]]);
  }
});

onSqlite("a model carries keys past 2^53", async (conn) => {
  await conn.execute(
    `CREATE TABLE t (id integer PRIMARY KEY, n bigint);
     INSERT INTO t VALUES (${BIG - 1n}, 0)`,
  );
  const model = conn.getModel("t");
  assertEquals(await model.insert({ n: LARGEST }), BIG);
  assertEquals(await model.insertMany([{ n: 1 }, { n: 2 ** 40 }]), [
    BIG + 1n,
    BIG + 2n,
  ]);
  assertEquals(await model.upsert({ id: BIG + 2n, n: BIG }), BIG + 2n);
  assertEquals(await model.get(BIG), { id: BIG, n: LARGEST });
  assertEquals(await model.distinct("n", { id: [BIG + 2n] }), [BIG]);
});

onSqlite("a parameter takes any type from run to run", async (conn) => {
  const query = "SELECT typeof($1), $1";
  const cases = [
    [2 ** 40, "integer"],
    [1.5, "real"],
    [BIG, "integer"],
    [null, "null"],
    ["12", "text"],
    [7, "integer"],
  ];
  for (const [value, type] of cases) {
    assertEquals(await conn.select(query, [value]), [
      { "typeof(?1)": type, "?1": value },
    ]);
  }
});

onSqlite("a large parameter compares as a small one does", async (conn) => {
  await conn.execute(
    "CREATE TABLE t (s text); INSERT INTO t VALUES ('05'), ('04937380689')",
  );
  for (const value of [5, 4937380689]) {
    assertEquals(await conn.select("SELECT s FROM t WHERE s = ?", [value]), []);
  }
});

onSqlite("a quoted name is no string on Node's engines", async (conn, db) => {
  await conn.execute('CREATE TABLE t ("a`""b" int); INSERT INTO t VALUES (1)');
  assertEquals(await conn.select('SELECT count("a`""b"), \'"\' AS q FROM t'), [
    { 'count("a`""b")': 1, q: '"' },
  ]);
  // On @db/sqlite it depends on how its library was built.
  if (db.name === "@db/sqlite") return;
  await assertRejects(
    () => conn.execute('DELETE FROM t WHERE "nmae" <> 1'),
    Error,
    "no such column",
  );
});

onSqlite(
  "a signal stops a query that runs on another thread",
  async (conn, db) => {
    // The synchronous engines cannot see the signal until the query has ended.
    const last = db.name === "sqlite3" ? -1 : 10;
    const query = `WITH RECURSIVE r(n) AS
    (SELECT 1 UNION ALL SELECT n + 1 FROM r LIMIT ${last}) SELECT max(n) FROM r`;
    await conn.select("SELECT 1");
    const controller = new AbortController();
    const running = conn.select(query, [], { signal: controller.signal });
    setTimeout(() => controller.abort());
    if (last < 0) await assertKind(() => running, "cancelled");
    else assertEquals(await running, [{ "max(n)": 10 }]);
    assertEquals(await conn.select("SELECT 2 AS n"), [{ n: 2 }]);
  },
);

onSqlite("a join of many tables may repeat a name", async (conn) => {
  const tables = Array.from({ length: 8 }, (_, i) => BigInt(i) + BIG)
    .map((id, i) => `(SELECT ${id} AS id, ${i} AS n${i})`);
  const query = `SELECT * FROM ${tables.join(", ")}`;
  const [row] = await conn.select(query);
  assertEquals([row.id, Object.keys(row).length], [BIG + 7n, 9]);
  assertEquals(await collect(conn.stream(query)), [row]);
});

onSqlite(
  "RETURNING never swaps integers that round alike",
  async (conn, db) => {
    await conn.execute("CREATE TABLE t (a bigint, b bigint)");
    const insert = () =>
      conn.execute('INSERT INTO t VALUES (?, ?) RETURNING a, b AS "7"', [
        BIG,
        BIG - 1n,
      ]);
    if (db.name === "sqlite3") await assertRejects(insert, Error, "has run");
    else assertEquals(await insert(), [{ a: BIG, 7: BIG - 1n }]);
  },
);

onSqlite("an endless query can be streamed", async (conn) => {
  const query = `WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r)
    SELECT * FROM r`;
  let last;
  for await (last of conn.stream(query)) if (last.n === 3) break;
  assertEquals(last, { n: 3 });
});

onEveryDatabase("a write after a rowid past 2^53 runs once", async (conn) => {
  await conn.execute(`CREATE TABLE t (id integer PRIMARY KEY, n int UNIQUE);
    INSERT INTO t VALUES (1, 10), (${2n ** 60n + 1n}, 20)`);
  assertEquals(await conn.executeAndCount("UPDATE t SET n = n + 1"), 2);
  await assertRejects(
    () => conn.execute("UPDATE t SET n = 0"),
    Error,
    "UNIQUE",
  );
  assertEquals(await conn.select("SELECT n FROM t ORDER BY n"), [{ n: 11 }, {
    n: 21,
  }]);
}, { only: "sqlite" });

onEveryDatabase("insert() gives a rowid of any size exactly", async (conn) => {
  for (
    const [i, large] of [2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)].entries()
  ) {
    await conn.execute(`CREATE TABLE t${i} (id integer PRIMARY KEY)`);
    const model = conn.getModel(`t${i}`);
    const keys = [];
    for (const id of [1, large, 2]) keys.push(await model.insert({ id }));
    assertEquals(keys, [1, large, 2]);
    assertEquals(
      await model.insert({ id: 2 }, { skipDuplicates: true }),
      undefined,
    );
    assertEquals(await model.count(), 3);
  }
}, { only: "sqlite" });
