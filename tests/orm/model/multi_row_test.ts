// `insertMany` of enough rows for the engine `sqlite3` to put several in a statement.
import { assert, assertEquals } from "@std/assert";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { recordEvents } from "../../support/events.ts";

const sqlite = { only: "sqlite" };
const range = (length) => Array.from({ length }, (_, i) => i + 1);

onEveryDatabase(
  "many rows keep their order, values and defaults",
  async (conn, db) => {
    await conn.execute(
      `CREATE TABLE t (id ${db.key}, big bigint, x double precision,
    data bytea, note text DEFAULT 'none')`,
    );
    const model = conn.getModel("t");
    await model.count();
    const rows = range(1500).map((n) => ({
      big: [n, 2 ** 40 + n, 2n ** 62n + BigInt(n), null][n % 4],
      ...n % 3
        ? { x: n % 2 ? n + 0.5 : 2 ** 40 }
        : { data: new Uint8Array([n]) },
      ...n > 1000 && { note: `${n}` },
    }));
    const heard = await recordEvents(async () =>
      assertEquals(await model.insertMany(rows), range(1500))
    );
    const stored = rows
      .map((row, i) => ({
        id: i + 1,
        x: null,
        data: null,
        note: "none",
        ...row,
      }));
    assertEquals(await model.read({}, { sortby: "id" }), stored);
    const statements = heard.filter(([name]) => name === "query:end").length;
    if (db.name === "sqlite3") assert(statements < 20, `${statements}`);
  },
);

for (const ending of ["", "WITHOUT ROWID"]) {
  onEveryDatabase(
    `keys and rows come in the order given ${ending}`,
    async (conn) => {
      await conn.execute(
        `CREATE TABLE t (name text PRIMARY KEY, n int) ${ending}`,
      );
      const rows = range(600).map((n) => ({ name: `${n * 7919 % 601}`, n }));
      const [first, second] = [rows.slice(0, 300), rows.slice(300)];
      const model = conn.getModel("t");
      assertEquals(await model.insertMany(first), first.map((it) => it.name));
      assertEquals(await model.insertMany(second, { returning: true }), second);
      await assertKind(
        () => model.insertMany(range(9).map((n) => ({ n }))),
        "not_null",
      );
    },
    sqlite,
  );
}

onEveryDatabase("a table without a key takes many rows", async (conn) => {
  await conn.execute("CREATE TABLE t (n int)");
  const model = conn.getModel("t");
  const rows = range(20).map((n) => ({ n }));
  assertEquals(await model.insertMany(rows), rows.map(() => undefined));
  assertEquals(
    await Promise.all(rows.map((it) => model.insert(it))),
    rows.map(() => undefined),
  );
  assertEquals(await model.count(), 40);
});

onEveryDatabase(
  "one bad row among many fails all, or is skipped",
  async (conn, db) => {
    await conn.execute(`CREATE TABLE t (id ${db.key}, n int UNIQUE)`);
    const model = conn.getModel("t");
    const rows = [...range(30), 7, 31].map((n) => ({ n }));
    await assertKind(() => model.insertMany(rows), "unique");
    assertEquals(await model.count(), 0);
    const keys = await model.insertMany(rows, { skipDuplicates: true });
    assertEquals(
      keys.map((it) => it !== undefined),
      rows.map((_, i) => i !== 30),
    );
  },
);

onEveryDatabase("no row among many may refer to a later one", async (conn) => {
  await conn.execute(
    "CREATE TABLE t (id integer PRIMARY KEY, next int REFERENCES t)",
  );
  const rows = range(16).map((id) => ({ id, next: id % 16 + 1 }));
  await assertKind(() => conn.getModel("t").insertMany(rows), "foreign_key");
}, sqlite);

onEveryDatabase(
  "nor by a key that another connection has added",
  async (conn, db) => {
    await conn.execute("CREATE TABLE t (id integer PRIMARY KEY, next int)");
    const model = conn.getModel("t");
    const rows = range(16).map((id) => ({ id, next: id % 16 + 1 }));
    await model.insertMany(rows);
    await db.open({ nocache: true }).execute(
      "DROP TABLE t; CREATE TABLE t (id integer PRIMARY KEY, next int REFERENCES t)",
    );
    await assertKind(() => model.insertMany(rows), "foreign_key");
  },
  sqlite,
);

onEveryDatabase(
  "a row that a new trigger skips has no key",
  async (conn, db) => {
    await conn.execute("CREATE TABLE t (id integer PRIMARY KEY, n int)");
    const model = conn.getModel("t");
    await model.count();
    await db.open({}, { busyTimeout: 4000 }).execute(`CREATE TRIGGER skip
    BEFORE INSERT ON t WHEN NEW.n = 1 BEGIN SELECT RAISE(IGNORE); END`);
    const keys = await model.insertMany(range(16).map((n) => ({ n })));
    assertEquals(keys, [undefined, ...range(15)]);
  },
  sqlite,
);

onEveryDatabase(
  "a full database is named, and keeps none of many rows",
  async (_, db) => {
    const conn = db.open({}, { pragmas: { max_page_count: 20 } });
    await conn.execute("CREATE TABLE t (id integer PRIMARY KEY, note text)");
    const rows = range(100).map(() => ({ note: "x".repeat(3000) }));
    await assertKind(
      () => conn.getModel("t").insertMany(rows),
      "other",
      "disk is full",
    );
    assertEquals(await conn.getModel("t").count(), 0);
  },
  sqlite,
);

onEveryDatabase(
  "each of many rows has its own default and storage class",
  async (conn) => {
    await conn.execute(
      "CREATE TABLE t (token DEFAULT (hex(randomblob(16))), it)",
    );
    const values = [
      2 ** 40,
      "1",
      1.5,
      1,
      null,
      new Uint8Array([1]),
      2n ** 62n,
      "",
    ];
    const model = conn.getModel("t");
    await model.insertMany(values.map((it) => ({ it })));
    const rows = await conn.select("SELECT token, it FROM t ORDER BY rowid");
    assertEquals(rows.map((row) => row.it), values);
    assertEquals(new Set(rows.map((row) => row.token)).size, values.length);
  },
  sqlite,
);
onEveryDatabase(
  "insertMany() leaves out a column to which another process gave a default",
  async (conn, db) => {
    await conn.execute("CREATE TABLE note (n int, tag text)");
    const notes = conn.getModel("note");
    await notes.count();
    await db.open({ nocache: true }).execute(
      "DROP TABLE note; CREATE TABLE note (n int, tag text DEFAULT 'new')",
    );
    const rows = Array.from(
      { length: 20 },
      (_, n) => n % 10 ? { n } : { n, tag: "own" },
    );
    await notes.insertMany(rows);
    assertEquals(
      await notes.read({}, { sortby: "n" }),
      rows.map((row) => ({ tag: "new", ...row })),
    );
  },
  sqlite,
);
