import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { sql } from "../../../mod.ts";
import {
  assertKind,
  onEveryDatabase,
  withEmptyDatabase,
} from "../../support/databases.ts";
import { ALL_NOTES, bindNote, plainClass } from "./stores.ts";

onEveryDatabase(
  "a bound class converts values by their columns' types",
  async (conn) => {
    const Thing = await conn.bindSchema(plainClass(), "thing", {
      ok: "boolean",
      at: "timestamp",
      day: "date",
      doc: "json",
      text: "text",
      big: "bigint",
      bytes: "bytea",
    });
    const values = {
      ok: true,
      at: new Date("2024-02-29T12:00:00.250Z"),
      day: "1975-05-11",
      doc: { tags: [1, "a"] },
      text: "[0]",
      big: 90071992547409911n,
      bytes: new Uint8Array([0, 255]),
    };
    await (await new Thing(values).save()).save();
    for (
      const fetch of [
        () => Thing.getById(1),
        () =>
          Thing.get(sql`SELECT * FROM thing WHERE ok = ${true}`, {
            log: false,
          }),
        async () =>
          (await Thing.all("SELECT * FROM thing WHERE id = $1", [1]))[0],
      ]
    ) {
      Thing.releaseAll();
      assertEquals({ ...await fetch() }, { id: 1, ...values });
    }
    assertEquals(await conn.getModel("thing").get(1), { id: 1, ...values });
    await assertRejects(
      () => new Thing({ at: new Date(NaN) }).save(),
      Error,
      '"at"',
    );
  },
);

onEveryDatabase(
  "a column in another case keeps the schema's spelling",
  async (conn, db) => {
    await conn.execute(`CREATE TABLE note (id ${db.key}, createdby text)`);
    const Note = await conn.bindSchema(plainClass(), "note", {
      createdBy: "text",
    });
    await new Note({ createdBy: "ada" }).save();
    for (const fetch of [() => Note.getById(1), () => Note.get(ALL_NOTES)]) {
      Note.releaseAll();
      assertEquals({ ...await fetch() }, { id: 1, createdBy: "ada" });
    }
  },
);

onEveryDatabase(
  "a generated column is read and never written",
  async (conn) => {
    const Box = await conn.bindSchema(plainClass(), "box", {
      side: "integer",
      area: "integer GENERATED ALWAYS AS (side * side) STORED",
    });
    await new Box({ side: 2 }).save();
    await Object.assign(await Box.get("SELECT * FROM box"), { side: 3 }).save();
    assertEquals((await Box.get("SELECT * FROM box")).area, 9);
  },
);

onEveryDatabase(
  "a table with text ids takes only instances that have one",
  async (conn) => {
    await conn.execute("CREATE TABLE note (id text PRIMARY KEY)");
    const Note = await bindNote(conn);
    const note = await new Note({ id: "n-1", text: "a" }).save();
    assertStrictEquals(await Note.get(ALL_NOTES), note);
    await assertRejects(() => new Note().save(), TypeError, "without an id");
  },
);

onEveryDatabase(
  "bindSchema() refuses a table whose key is not id",
  async (conn) => {
    await conn.execute("CREATE TABLE note (code text PRIMARY KEY, id integer)");
    await assertRejects(() => bindNote(conn), TypeError, "getModel()");
  },
);

onEveryDatabase(
  "save() refuses to drop the value of a column that is gone",
  async (conn) => {
    const Note = await bindNote(conn);
    await conn.execute("ALTER TABLE note DROP COLUMN text");
    await assertRejects(
      () => new Note({ text: "a" }).save(),
      TypeError,
      '"text"',
    );
  },
);

onEveryDatabase(
  "instances that are saved at once under one new id make one row",
  async (conn) => {
    const Note = await bindNote(conn);
    await Promise.all(
      [1, 2, 3].map(() => new Note({ id: 7, text: "a" }).save()),
    );
    assertEquals(await conn.select(ALL_NOTES), [{ id: 7, text: "a" }]);
  },
);

onEveryDatabase(
  "the methods of a bound class take a call's options",
  async (conn) => {
    const Note = await bindNote(conn);
    const signal = AbortSignal.abort();
    await assertKind(() => new Note().save({ signal }), "cancelled");
    await assertKind(() => Note.all(ALL_NOTES, [], { signal }), "cancelled");
    await assertRejects(
      () => Note.getById(1, { from: "replica" }),
      TypeError,
      "replica",
    );
    assertEquals(await Note.all(ALL_NOTES), []);
  },
);

onEveryDatabase(
  "a bound class runs none of the model's triggers",
  async (_, db) => {
    const refuse = () => Promise.reject(new Error("a trigger ran"));
    const triggers = { beforeInsert: refuse, beforeRead: refuse };
    const Note = await bindNote(
      db.open({ tables: [{ name: "note", triggers }] }),
    );
    (await new Note({ text: "a" }).save()).release();
    assertEquals((await Note.getById(1)).text, "a");
  },
);

onEveryDatabase(
  "a bound class never reads from a replica",
  (_, db) =>
    withEmptyDatabase(db, async ({ url }) => {
      const replica = db.open({}, { connectionString: url });
      await new (await bindNote(replica))({ text: "replica" }).save();
      const conn = db.open({}, { replicas: [url] });
      const Note = await bindNote(conn);
      (await new Note({ text: "primary" }).save()).release();
      const found = await Promise.all([
        conn.getModel("note").get(1),
        Note.getById(1),
      ]);
      assertEquals(found.map((it) => it.text), ["replica", "primary"]);
      assertEquals((await Note.get(ALL_NOTES)).text, "primary");
      await Promise.all([conn.close(), replica.close()]);
    }),
  { only: "postgres" },
);

onEveryDatabase(
  "an own UUID in capitals has one instance",
  async (conn) => {
    await conn.execute("CREATE TABLE note (id uuid PRIMARY KEY)");
    const Note = await bindNote(conn);
    const id = "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11";
    const note = await new Note({ id }).save();
    assertStrictEquals(await Note.get(ALL_NOTES), note);
    assertStrictEquals(await Note.getById(id), note);
  },
  { only: "postgres" },
);
