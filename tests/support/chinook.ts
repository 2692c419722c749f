// Luis Rocha's public Chinook database (MIT). It is not part of this repository:
// the tests look for it in ../shared/data/chinook, or in MORTISE_TEST_CHINOOK.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { onEveryDatabase } from "./databases.ts";
import { skipping } from "./engines.ts";

const folder = resolve(
  process.env.MORTISE_TEST_CHINOOK ?? "../shared/data/chinook",
);
const skip = skipping(
  "chinook",
  !existsSync(folder) && "MORTISE_TEST_CHINOOK names no Chinook folder",
);

/** Like `onEveryDatabase`, with a copy of Chinook in the database. */
export function onChinook(title, fn) {
  onEveryDatabase(title, async (conn, db) => {
    if (db.dialect === "sqlite") {
      const bytes = readFileSync(join(folder, "chinook.sqlite"));
      writeFileSync(db.config.filename, bytes);
    } else {
      const script = readFileSync(join(folder, "chinook.postgres.sql"), "utf8");
      // It begins by making a database and connecting to it with psql.
      await conn.execute(script.split(/^\\c .*$/m).at(-1));
    }
    await fn(conn, db);
  }, { skip });
}
