import { assertEquals } from "@std/assert";
import { onChinook } from "../../support/chinook.ts";
import { assertKind } from "../../support/databases.ts";

onChinook("the models work on Chinook", async (conn, db) => {
  // Its SQLite edition has names such as TrackId, its PostgreSQL one track_id.
  const name = (snake) =>
    db.dialect === "postgres"
      ? snake
      : snake.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase());
  const row = (values) =>
    Object.fromEntries(
      Object.entries(values).map(([key, value]) => [name(key), value]),
    );

  const tables = await conn.getTableNames();
  const contents = await Promise.all(
    tables.map((it) => conn.getModel(it).read()),
  );
  assertEquals([tables.length, contents.flat().length], [11, 15_607]);

  const track = conn.getModel("track");
  assertEquals(await track.count(row({ composer: null })), 977);
  assertEquals(await track.count(row({ genre_id: [1, 3] })), 1671);
  const longest = {
    fields: [name("track_id")],
    sortby: [name("milliseconds"), "DESC"],
    limit: 1,
  };
  assertEquals(await track.read({}, longest), [row({ track_id: 2820 })]);

  const artist = conn.getModel("artist");
  assertEquals(
    await artist.find(6),
    row({ artist_id: 6, name: "Antônio Carlos Jobim" }),
  );
  await assertKind(() => artist.delete(row({ artist_id: 1 })), "foreign_key");

  const day = new Date("2021-02-01T00:00Z");
  const invoices = await conn.getModel("invoice").read(
    row({ invoice_date: day }),
  );
  assertEquals(invoices.map((it) => it[name("invoice_date")]), [day, day]);

  const entries = conn.getModel(name("playlist_track"));
  const key = row({ playlist_id: 1, track_id: 3402 });
  assertEquals(await entries.get(key), key);
  assertEquals(await entries.delete(key), 1);
  assertEquals(await entries.get(key), undefined);
  assertEquals(await entries.insert(key), key);
});
