import {
  assertEquals,
  assertNotStrictEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { ALL_NOTES, bindNote, onEveryStore, plainClass } from "./stores.ts";

onEveryStore(
  "save() inserts, then updates, and delete() takes the id away",
  async (db) => {
    const Note = await bindNote(db);
    const note = new Note({ text: "a" });
    assertStrictEquals(await note.delete(), note);
    assertStrictEquals(await note.save(), note);
    note.text = "b";
    await note.save();
    assertEquals(await db.sql(ALL_NOTES), [{ id: 1, text: "b" }]);
    assertStrictEquals(await note.delete(), note);
    assertEquals({ ...note }, { id: null, text: "b" });
    assertEquals(await Note.getById(1), undefined);
    await note.save();
    assertEquals(await db.sql(ALL_NOTES), [{ id: note.id, text: "b" }]);
  },
);

onEveryStore("bindSchema() adds the columns that a table lacks", async (db) => {
  await new (await bindNote(db))({ text: "a" }).save();
  const Note = await db.bindSchema(plainClass(), "note", {
    text: "text",
    stars: "integer DEFAULT 3",
  });
  assertEquals({ ...await Note.getById(1) }, { id: 1, text: "a", stars: 3 });
});

onEveryStore(
  "bindSchema() reports a failed CREATE or ALTER, and so do the methods",
  async (db) => {
    const Broken = plainClass();
    await assertRejects(
      () => db.bindSchema(Broken, "t", { a: "text CHECK" }),
      Error,
      "syntax error",
    );
    await assertRejects(() => new Broken().save(), Error, "syntax error");
    await bindNote(db);
    await assertRejects(
      () => db.bindSchema(plainClass(), "note", { a: "text CHECK" }),
      Error,
    );
    await db.sql("CREATE TABLE keyless (a text)");
    await assertRejects(
      () => db.bindSchema(plainClass(), "keyless", {}),
      TypeError,
      'no column "id"',
    );
  },
);

onEveryStore("bindSchema() refuses wrong arguments at once", async (db) => {
  for (
    const [args, message] of [
      [[plainClass(), "t", { id: "varchar(255)" }], '"id" itself'],
      [[plainClass(), "t", { ID: "text" }], '"id" itself'],
      [[plainClass(), "t", { a: String }], 'type of "a"'],
      [[plainClass(), "t"], "the columns"],
      [[plainClass(), "", {}], "table's name"],
      [[() => {}, "t", {}], "constructor function"],
      [[plainClass(), "t", {}, { cache: "soft" }], '"cache"'],
      [[plainClass(), "t", {}, { weak: true }], '"weak" is unknown'],
    ]
  ) assertThrows(() => db.bindSchema(...args), TypeError, message);
  const Bare = await db.bindSchema(class {}, "t", {});
  await assertRejects(() => new Bare().save(), TypeError, "serialize()");
});

onEveryStore("an AUTOINCREMENT id is never used again", async (db) => {
  const Tag = await db.bindSchema(plainClass(), "tag", {
    id: "integer primary key autoincrement",
  });
  await (await new Tag().save()).delete();
  const tag = await (await new Tag().save()).save();
  assertEquals(await db.sql("SELECT * FROM tag"), [{ id: 2 }]);
  assertEquals(tag.id, 2);
});

onEveryStore(
  "calls wait for a bindSchema() that was not awaited",
  async (db) => {
    const [Note, Twin] = [plainClass(), plainClass()];
    const bound = [Note, Twin].map((it) =>
      db.bindSchema(it, "note", { text: "text" })
    );
    const note = new Note({ text: "a" });
    const saved = note.save();
    note.text = "changed too late";
    await Promise.all([saved, ...bound]);
    assertEquals(await db.sql(ALL_NOTES), [{ id: 1, text: "a" }]);
  },
);

onEveryStore("names that are keywords or hold quotes work", async (db) => {
  const names = ["order", 'a"b', "createdById", "constructor"];
  const Odd = await db.bindSchema(
    plainClass(),
    "odd table",
    Object.fromEntries(names.map((it) => [it, "text"])),
  );
  const values = { order: "1", 'a"b': "2", createdById: "3" };
  await (await new Odd(values).save()).save();
  assertEquals(await db.sql('SELECT * FROM "odd table"'), [{
    id: 1,
    ...values,
    constructor: null,
  }]);
});

onEveryStore(
  "get() and all() refresh an instance, and getById() does not",
  async (db) => {
    const Note = await bindNote(db);
    const note = await new Note({ text: "a" }).save();
    await db.sql("UPDATE note SET text = 'b'");
    assertStrictEquals(await Note.getById(1), note);
    assertEquals(note.text, "a");
    assertStrictEquals(
      await Note.get("SELECT * FROM note WHERE id = ?", [1]),
      note,
    );
    assertEquals(note.text, "b");
    await db.sql("UPDATE note SET text = 'c'");
    assertStrictEquals((await Note.all(ALL_NOTES))[0], note);
    assertEquals(note.text, "c");
    assertEquals(await Note.get("SELECT * FROM note WHERE id = 2"), undefined);
    assertEquals(await Note.all("SELECT * FROM note WHERE id = 2"), []);
  },
);

onEveryStore('1, "1" and 1n are one id, and 0 is an id', async (db) => {
  const Note = await bindNote(db);
  await db.sql("INSERT INTO note VALUES (0, 'zero'), (1, 'one')");
  const found = await Promise.all([1, "1", 1n].map(Note.getById));
  assertEquals([new Set(found).size, found[0].text], [1, "one"]);
  const zero = await Note.getById(0);
  await Object.assign(zero, { text: "none" }).save();
  assertStrictEquals(await Note.getById("0"), zero);
  assertEquals(await db.sql(ALL_NOTES), [{ id: 0, text: "none" }, {
    id: 1,
    text: "one",
  }]);
  assertEquals(await Note.getById(null), undefined);
  await assertRejects(() => Note.getById({}), TypeError, "as an id");
  await assertRejects(() => Note.getById(2 ** 60), RangeError, "2^53");
});

onEveryStore("an own id takes the spelling of its row", async (db) => {
  const Note = await bindNote(db);
  const note = await new Note({ id: "007" }).save();
  assertEquals(note.id, 7);
  assertStrictEquals(await Note.get(ALL_NOTES), note);
});

onEveryStore("rows without an id are not cached", async (db) => {
  const Note = await bindNote(db);
  const notes = await Note.all("SELECT 'a' AS text UNION ALL SELECT 'b'");
  assertEquals(notes.map((it) => it.text), ["a", "b"]);
});

onEveryStore(
  "an instance with its own id is inserted and cached, and automatic ids go on",
  async (db) => {
    const Note = await bindNote(db);
    const own = await new Note({ id: 4294967300, text: "own" }).save();
    assertStrictEquals(await Note.getById(4294967300), own);
    assertEquals((await new Note({ text: "next" }).save()).id, 4294967301);
    await new Note({ id: 2n ** 60n, text: "huge" }).save();
    const last = await new Note({ text: "last" }).save();
    assertEquals(last.id, 2n ** 60n + 1n);
    await last.delete();
    assertEquals(
      (await db.sql("SELECT text FROM note ORDER BY id")).map((it) => it.text),
      ["own", "next", "huge"],
    );
  },
);

onEveryStore(
  "overlapping saves of a new instance insert one row, with the last values",
  async (db) => {
    const Note = await bindNote(db);
    const note = new Note();
    await Promise.all(
      ["a", "b", "c"].map((text) => Object.assign(note, { text }).save()),
    );
    assertEquals(await db.sql(ALL_NOTES), [{ id: 1, text: "c" }]);
    assertEquals({ ...note }, { text: "c", id: 1 });
  },
);

onEveryStore("a delete() behind a save() removes the new row", async (db) => {
  const Note = await bindNote(db);
  const note = new Note({ text: "a" });
  await Promise.all([note.save(), note.delete()]);
  assertEquals([note.id, await db.sql(ALL_NOTES)], [null, []]);
});

onEveryStore(
  "queries that overlap inserts give the saved instances",
  async (db) => {
    const Note = await bindNote(db);
    const notes = Array.from(
      { length: 40 },
      (_, i) => new Note({ text: `${i}` }),
    );
    const results = await Promise.all(
      notes.flatMap((note) => [note.save(), Note.all(ALL_NOTES)]),
    );
    assertEquals(new Set(results.flat()).size, 40);
    assertEquals(
      new Set(notes.map((it) => it.id)).size,
      40,
    );
  },
);

onEveryStore(
  "a query that overlaps a save() does not undo it in memory",
  async (db) => {
    const Note = await bindNote(db);
    const note = await new Note({ text: "old" }).save();
    const reading = Note.all(ALL_NOTES);
    await Promise.all([reading, Object.assign(note, { text: "new" }).save()]);
    assertEquals(note.text, "new");
  },
);

onEveryStore("a failed save() leaves the instance new", async (db) => {
  const Note = await db.bindSchema(plainClass(), "note", {
    text: "text NOT NULL",
  });
  const note = new Note();
  await assertRejects(() => note.save(), Error, "text");
  await assertRejects(
    () => Object.assign(note, { text: {} }).save(),
    TypeError,
    '"text"',
  );
  assertEquals(note.id, undefined);
  await Object.assign(note, { text: "a" }).save();
  assertEquals(await db.sql(ALL_NOTES), [{ id: note.id, text: "a" }]);
});

onEveryStore(
  "release(), releaseAll() and truncate() empty the cache",
  async (db) => {
    const Note = await bindNote(db);
    const first = await new Note({ text: "a" }).save();
    first.release();
    const second = await Note.getById(1);
    assertNotStrictEquals(second, first);
    first.release();
    assertStrictEquals(await Note.getById(1), second);
    Note.releaseAll();
    assertNotStrictEquals(await Note.getById(1), second);
    assertEquals(await Note.truncate(), { changes: 1 });
    assertEquals(await Note.getById(1), undefined);
  },
);

onEveryStore(
  "Class.deserialize() gives the cached instance for a row",
  async (db) => {
    const Note = await bindNote(db);
    const note = await new Note({ text: "a" }).save();
    assertStrictEquals(Note.deserialize({ id: "1", text: "b" }), note);
    assertEquals(note.text, "b");
    assertStrictEquals(Note.deserialize({ id: 7 }), await Note.getById(7));
  },
);

onEveryStore(
  "the methods are plain functions that for … in passes by",
  async (db) => {
    const Note = await bindNote(db);
    for (const method of [Note.get, Note.truncate, Note.prototype.save]) {
      assertEquals(Object.prototype.toString.call(method), "[object Function]");
    }
    assertEquals([Object.keys(Note), Object.keys(Note.prototype)], [[], []]);
  },
);

onEveryStore(
  "closing waits for a save(), and later calls reject",
  async (db) => {
    const Note = await bindNote(db);
    const note = new Note({ id: 5, text: "a" });
    await Promise.all([note.save(), db.close()]);
    await assertRejects(() => note.save(), Error, "closed");
    await assertRejects(() => Note.all(ALL_NOTES), Error, "closed");
  },
);
