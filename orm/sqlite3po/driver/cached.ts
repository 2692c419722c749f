import { resolve } from "node:path";
import { toReply } from "./callbacks.ts";
import { cachedDatabases, Database } from "./database.ts";

/** `sqlite3.cached`: one open `Database` for each file. */
export const cached: object = {
  objects: cachedDatabases,
  // A method could not be called with `new`.
  Database: function (filename: string, ...rest: unknown[]): Database {
    if (filename === "" || filename === ":memory:") {
      return new Database(filename, ...rest);
    }
    const path = resolve(filename);
    const db = cachedDatabases[path];
    if (!db) return cachedDatabases[path] = new Database(path, ...rest);
    const reply = toReply(db, rest.find((it) => typeof it === "function"));
    if (reply && db.open) queueMicrotask(() => reply(null));
    else if (reply) db.wait(reply);
    return db;
  },
};
