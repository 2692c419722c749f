// What the active record does on a Database alone. See also tests/orm/record/.
import { assertEquals, assertRejects } from "@std/assert";
import { ALL_NOTES, bindNote, plainClass } from "../record/stores.ts";
import { onDatabase, sqlite3 } from "./database.ts";

/** Binds two notes, and runs `query` until its statement is kept. */
async function repeat(db, query) {
  const Note = await bindNote(db);
  await db.runAsync("INSERT INTO note (text) VALUES ('a'), ('b')");
  for (let i = 0; i < 3; i++) await query(Note);
  return Note;
}

onDatabase(
  "a repeated get() gives the first row, and holds no lock",
  async (db, filename) => {
    const other = new sqlite3.Database(filename);
    const Note = await repeat(db, () => {});
    for (
      const [end, text] of [["DESC; -- last", "b"], ["LIMIT 1", "a"], [
        "LIMIT 1, 5",
        "b",
      ], ["LIMIT 2", "a"]]
    ) {
      for (let i = 0; i < 3; i++) {
        assertEquals(
          (await Note.get(`${ALL_NOTES} ${end}`)).text,
          text,
        );
      }
      await other.execAsync("BEGIN EXCLUSIVE; COMMIT");
    }
    await other.closeAsync();
  },
);

onDatabase(
  "a repeated query does not keep the parameters of its last run",
  async (db) => {
    const text = "SELECT * FROM note WHERE id = $id";
    const Note = await repeat(db, (it) => it.all(text, 1));
    for (const none of [[], [[]], [{}], [undefined]]) {
      assertEquals(await Note.all(text, ...none), []);
      assertEquals((await Note.all(text, { $id: 2n }))[0].text, "b");
    }
    const found = await Promise.all(
      Array.from({ length: 50 }, (_, i) => Note.get(text, i % 2 + 1)),
    );
    assertEquals(found.map((it) => it.text).join(""), "ab".repeat(25));
  },
);

onDatabase(
  "a repeated query stays behind exec() and serialized calls",
  async (db) => {
    const Note = await repeat(db, (it) => it.all(ALL_NOTES));
    const insert = "INSERT INTO note (text) VALUES ('c')";
    db.exec(insert).exec(insert);
    assertEquals((await Note.all(ALL_NOTES)).length, 4);
    let reading;
    db.serialize(() => {
      db.run(insert).run(insert);
      reading = Note.all(ALL_NOTES);
    });
    assertEquals((await reading).length, 6);
    db.serialize();
    const statement = await db.prepareAsync(insert);
    await Note.all(ALL_NOTES);
    statement.run().run().run().finalize();
    assertEquals((await Note.all(ALL_NOTES)).length, 9);
  },
);

onDatabase("getById() stays behind serialized calls", async (db) => {
  const Note = await repeat(db, (it) => (it.releaseAll(), it.getById(1)));
  Note.releaseAll();
  let reading;
  db.serialize(() => {
    db.run("UPDATE note SET text = 'c'").run("UPDATE note SET text = 'd'");
    reading = Note.getById(1);
  });
  assertEquals((await reading).text, "d");
});

onDatabase("kept statements follow changes to the table", async (db) => {
  const Note = await repeat(
    db,
    (it) => Promise.all([it.all(ALL_NOTES), it.getById(3)]),
  );
  await db.execAsync("ALTER TABLE note ADD COLUMN stars DEFAULT 5");
  for (let i = 0; i < 2; i++) {
    Note.releaseAll();
    assertEquals({ ...await Note.getById(2) }, { id: 2, text: "b", stars: 5 });
    assertEquals({ ...(await Note.all(ALL_NOTES))[0] }, {
      id: 1,
      text: "a",
      stars: 5,
    });
  }
  await db.execAsync("DROP TABLE note");
  await assertRejects(() => Note.all(ALL_NOTES), Error, "no such table");
  await assertRejects(() => new Note().save(), Error, "no such table");
  await db.execAsync("CREATE TABLE note (id INTEGER PRIMARY KEY, text)");
  assertEquals((await new Note().save()).id, 1);
});

onDatabase(
  "the database closes after more queries than are kept",
  async (db) => {
    const Note = await repeat(db, () => {});
    for (let i = 0; i < 240; i++) {
      await Note.all(
        `SELECT * FROM note WHERE id = ${i >> 1}`,
      );
    }
    await db.closeAsync();
    assertEquals(db.open, false);
  },
);

onDatabase("a table's name may be quoted, or have a schema", async (db) => {
  for (const table of ['"order"', "main.[order]", "order"]) {
    await new (await db.bindSchema(plainClass(), table, {}))().save();
  }
  assertEquals(await db.getAsync('SELECT count(*) AS n FROM "order"'), {
    n: 3,
  });
});

onDatabase(
  "save() rejects when the database adds no row, or makes no id",
  async (db) => {
    const Tag = await db.bindSchema(plainClass(), "tag", {
      name: "text UNIQUE ON CONFLICT IGNORE",
    });
    await new Tag({ name: "a" }).save();
    for (const id of [undefined, 7]) {
      await assertRejects(
        () => new Tag({ id, name: "a" }).save(),
        Error,
        "added no row",
      );
    }
    await db.execAsync("CREATE TABLE note (id text PRIMARY KEY)");
    const Note = await bindNote(db);
    await assertRejects(() => new Note().save(), TypeError, "without an id");
  },
);

onDatabase(
  "a write that meets a lock keeps no later write from committing",
  async (db, filename) => {
    const other = new sqlite3.Database(filename);
    const Note = await repeat(db, () => {});
    const note = await Note.getById(1);
    const own = await db.prepareAsync("UPDATE note SET text = 'c'");
    db.configure("busyTimeout", 0);
    await other.execAsync("BEGIN IMMEDIATE");
    for (const it of [note, new Note()]) {
      await assertRejects(() => it.save(), Error, "SQLITE_BUSY");
    }
    await assertRejects(() => own.runAsync(), Error, "SQLITE_BUSY");
    await other.execAsync("COMMIT");
    await db.runAsync("DELETE FROM note");
    assertEquals(await other.allAsync(ALL_NOTES), []);
    await own.finalizeAsync();
    await other.closeAsync();
  },
);

for (
  const key of ["INTEGER PRIMARY KEY", "INTEGER PRIMARY KEY AUTOINCREMENT"]
) {
  onDatabase(`the ids of an ${key} stay exact past 2^53`, async (db) => {
    await db.runAsync(`CREATE TABLE note (id ${key}, text TEXT)`);
    const Note = await db.bindSchema(plainClass(), "note", { text: "TEXT" });
    const save = async (text) => (await new Note({ text }).save()).id;
    assertEquals(await save("a"), 1);
    await db.runAsync("INSERT INTO note VALUES (9007199254740990, 'b')");
    assertEquals(await save("c"), Number.MAX_SAFE_INTEGER);
    if (key.endsWith("AUTOINCREMENT")) await db.runAsync("DELETE FROM note");
    const ids = await Promise.all(["d", "e"].map(save));
    assertEquals(ids, [2n ** 53n, 2n ** 53n + 1n]);
    assertEquals(
      await db.allAsync("SELECT text FROM note WHERE text > 'c' ORDER BY id"),
      [{ text: "d" }, { text: "e" }],
    );
  });
}
