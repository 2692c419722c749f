import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { sql } from "../../../mod.ts";
import { onEveryDatabase } from "../../support/databases.ts";
import { test } from "../../support/harness.ts";
import { collect } from "../../support/waiting.ts";

onEveryDatabase(
  "sql binds its values, in every query method",
  async (conn, db) => {
    const name = "'; DROP TABLE t; -- $1 ?";
    await conn.execute(sql`CREATE TABLE t(name text)`);
    assertEquals(
      await conn.executeAndCount(
        sql`INSERT INTO t VALUES (${name}), (${name})`,
      ),
      2,
    );
    const query = sql`SELECT name FROM t WHERE name = ${name}`;
    assertEquals(await conn.select(query), [{ name }, { name }]);
    assertEquals(await collect(conn.stream(query)), [{ name }, { name }]);
    assertEquals(await conn.selectOne(query, { omitWarning: true }), { name });
    assertEquals(db.warnings, []);
  },
);

onEveryDatabase("fragments nest, and can be used twice", async (conn) => {
  const b = sql`${"b"}`;
  const query =
    sql`SELECT ${"a"} || ${sql`${b} || ${"c"}`} || ${b}AS x${sql``} LIMIT${1}`;
  assertEquals(await conn.select(query), [{ x: "abcb" }]);
});

onEveryDatabase("sql.id() quotes each part of a name", async (conn, db) => {
  const odd = 'a "b" `c` $1 ?.;';
  const table = sql.id(db.dialect === "sqlite" ? "main" : "public", odd);
  await conn.execute(sql`CREATE TABLE ${table}(${sql.id(odd)} int)`);
  await conn.execute(sql`INSERT INTO ${table} VALUES (${1})`);
  assertEquals(await conn.select(sql`SELECT ${sql.id(odd)} FROM ${table}`), [{
    [odd]: 1,
  }]);
  await assertRejects(
    () => conn.select(sql`SELECT ${sql.id("no")} FROM ${table}`),
    Error,
    "column",
  );
});

onEveryDatabase("sql.join() joins values and fragments", async (conn) => {
  await conn.execute("CREATE TABLE t(x int)");
  const rows = Array.from({ length: 400 }, (_, x) => sql`(${x})`);
  await conn.execute(sql`INSERT INTO t VALUES ${sql.join(rows)}`);
  const conditions = [
    sql`x IN (${sql.join(new Set([1, 2, 3]))})`,
    sql`x > ${1}`,
  ];
  for (const separator of ["AND", sql` AND `]) {
    const where = sql.join(conditions, separator);
    assertEquals(
      await conn.select(
        sql`SELECT x FROM t WHERE ${where} ORDER BY ${sql.unsafe("x DESC")}`,
      ),
      [{ x: 3 }, { x: 2 }],
    );
  }
});

onEveryDatabase("a fragment cannot be forged from JSON", async (conn) => {
  const forged = JSON.parse('{"texts": ["1"], "items": [], "depth": 1}');
  await assertRejects(() => conn.select(forged), TypeError);
  const { x } = await conn.selectOne(sql`SELECT ${forged} AS x`);
  assertEquals(JSON.parse(x), forged);
  assertThrows(() => sql(["SELECT 1"]), TypeError, "as a function");
});

onEveryDatabase("a value that would not be bound is refused", async (conn) => {
  const fragments = [
    sql`SELECT '${1}'`,
    sql`SELECT 1 -- ${1}`,
    sql`SELECT $1, ${1}`,
  ];
  for (const fragment of fragments) {
    await assertRejects(() => conn.select(fragment), TypeError, "bare");
  }
  await assertRejects(
    () => conn.select(sql`SELECT ${1}`, [2]),
    TypeError,
    "interpolate",
  );
  await assertRejects(
    () => conn.select(sql`SELECT ${undefined}`),
    TypeError,
    "$1",
  );
});

test("sql refuses misuse at once", () => {
  assertThrows(() => sql("SELECT 1"), TypeError, "sql.unsafe");
  assertThrows(() => `${sql`1`}`, TypeError, "into a string");
  assertThrows(() => sql.id(), TypeError, "non-empty");
  assertThrows(() => sql.id("a", ""), TypeError, "non-empty");
  assertThrows(() => sql.join("abc"), TypeError, "array");
  assertThrows(() => sql.join([1, 2], "; DROP"), TypeError, "separator");
  assertThrows(() => sql.unsafe(5), TypeError, "a number");
});

onEveryDatabase(
  "one template takes values, lists and fragments in turn",
  async (conn) => {
    const pick = async (it) =>
      (await conn.selectOne(
        sql`SELECT CAST(${it} AS int) AS x FROM (SELECT 7 AS n) AS t`,
      )).x;
    const items = [
      1,
      2,
      sql.id("n"),
      3,
      sql`n + ${1}`,
      null,
      sql`2 ${sql.in([2])}`,
      4,
    ];
    const found = [];
    for (const item of items) found.push(await pick(item));
    assertEquals(found, [1, 2, 7, 3, 8, null, 1, 4]);
    await assertRejects(() => pick(undefined), TypeError, "parameter $1");
  },
);

onEveryDatabase(
  "a template that a program has made may change",
  async (conn) => {
    const texts = Object.assign(["SELECT 1 AS n"], { raw: [] });
    assertEquals(await conn.select(sql(texts)), [{ n: 1 }]);
    texts[0] = "SELECT 2 AS n";
    assertEquals(await conn.select(sql(texts)), [{ n: 2 }]);
  },
);
