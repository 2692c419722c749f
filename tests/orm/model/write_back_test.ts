// For any row that SQL has written: each of its values finds it, and writing it back
// changes nothing.
import { assert, assertEquals } from "@std/assert";
import * as fc from "npm:fast-check@4.3.0";
import { onEveryDatabase } from "../../support/databases.ts";
import { size } from "../../support/stress.ts";
import {
  arraysOf,
  POSTGRES_SET_UP,
  POSTGRES_TYPES,
  SQLITE_TYPES,
} from "./foreign_values.ts";

let tables = 0;

/** Checks the law for a column of `type`. `stored` is SQL for its exact content. */
async function checkLaw(conn, [type, literals, equality], stored, numRuns) {
  const name = `t${++tables}`;
  await conn.execute(`CREATE TABLE ${name} (id int PRIMARY KEY, v ${type})`);
  const model = conn.getModel(name);
  const dump = () => conn.select(`SELECT ${stored} AS it FROM ${name}`);
  const law = fc.asyncProperty(fc.option(literals), async (literal) => {
    await conn.execute(
      `DELETE FROM ${name}; INSERT INTO ${name} VALUES (1, ${literal})`,
    );
    const before = await dump();
    const row = await model.get(1);
    if (equality !== "none") {
      assertEquals(await model.count({ v: row.v }), 1, `${type}: a filter`);
      assertEquals(await model.count({ v: [row.v] }), 1, `${type}: a list`);
    }
    assertEquals(await model.update(row, { id: 1 }), 1);
    assertEquals(await dump(), before);
  });
  return await fc.assert(law, { seed: 1, numRuns })
    .then(() => [], (it) => [`${type}: ${it.message}\n${it.cause?.message}`]);
}

onEveryDatabase("every type can be written back", async (_, db) => {
  const conn = db.open({}, { options: "-c synchronous_commit=off" });
  await conn.execute(POSTGRES_SET_UP);
  const failures = [];
  for (const [type, literals, equality] of POSTGRES_TYPES) {
    const array = [`${type}[]`, arraysOf(type, literals), equality];
    for (const it of [[type, literals, equality], array]) {
      failures.push(...await checkLaw(conn, it, "v::text", size(12, 300)));
    }
  }
  assert(failures.length === 0, failures.join("\n\n"));
}, { only: "postgres" });

onEveryDatabase(
  "whatever a column holds can be written back",
  async (_, db) => {
    const conn = db.open({}, { pragmas: { synchronous: "off" } });
    const failures = [];
    for (const it of SQLITE_TYPES) {
      failures.push(...await checkLaw(conn, it, "quote(v)", size(100, 3000)));
    }
    assert(failures.length === 0, failures.join("\n\n"));
  },
  { only: "sqlite" },
);

onEveryDatabase("a value that does not fit is never added", async (conn) => {
  await conn.execute(`CREATE TABLE t (id int PRIMARY KEY, n int);
    INSERT INTO t VALUES (1, 'n/a'), (2, 5)`);
  const model = conn.getModel("t");
  const refused = await Promise.allSettled([
    model.update({ n: "none" }, { id: 2 }),
    model.insert({ id: 3, n: "n/a" }),
    model.read({ n: "none" }),
  ]);
  assertEquals(refused.map((it) => it.reason.name), Array(3).fill("TypeError"));
  assertEquals(await model.read(), [{ id: 1, n: "n/a" }, { id: 2, n: 5 }]);
}, { only: "sqlite" });

onEveryDatabase(
  "booleans and dates of other frameworks match",
  async (conn) => {
    await conn.execute(`CREATE TABLE t (ok boolean, day date);
    INSERT INTO t VALUES (1, '2024-03-01'), ('t', '2024-03-01 00:00:00'),
      ('True', '2024-03-01T00:00:00.000Z'), ('f', '2024-03-02'), (0, NULL)`);
    const model = conn.getModel("t");
    assertEquals(await model.count({ ok: true }), 3);
    assertEquals(await model.count({ ok: false }), 2);
    assertEquals(await model.count({ day: "2024-03-01" }), 3);
  },
  { only: "sqlite" },
);

onEveryDatabase(
  "a scalar replaces JSON that jsonb cannot hold",
  async (conn) => {
    await conn.execute("CREATE TABLE t (id int PRIMARY KEY, doc json)");
    const model = conn.getModel("t");
    const emoji = '"\\ud83d\\ude00"';
    const stored = [
      '{"a":"\\u0000"}',
      '"\\uD800"',
      '["\\udc00"]',
      "1e999999",
      emoji,
    ];
    for (const [id, text] of stored.entries()) {
      await conn.execute("INSERT INTO t VALUES ($1, $2)", [id, text]);
    }
    assertEquals(await model.update({ doc: "😀" }, {}), 5);
    assertEquals(
      await conn.select("SELECT doc::text FROM t ORDER BY id"),
      stored.map((it) => ({ doc: it === emoji ? it : '"😀"' })),
    );
  },
  { only: "postgres" },
);
