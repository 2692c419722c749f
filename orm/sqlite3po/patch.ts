import { bindSchema } from "../record/bind_schema.ts";
import { DatabaseStore } from "./database_store.ts";
import { Holdings } from "./holdings.ts";
import { addTwins, type Guard } from "./twins.ts";
import type { Database, Sqlite3 } from "./types.ts";

/** Shared by every copy of Mortise in a process, such as its ESM and CJS builds. */
const PATCHED = Symbol.for("mortise.sqlite3po");

/**
 * Gives the prototypes of `sqlite3` their promise methods and `bindSchema`,
 * unless they have them. `createGuard` is called only if they do not.
 */
export function patch(
  sqlite3: Sqlite3,
  createGuard: (sqlite3: Sqlite3) => Guard,
): Sqlite3 {
  const { prototype } = sqlite3.Database;
  if (PATCHED in prototype) return sqlite3;
  Object.defineProperty(prototype, PATCHED, { value: true });
  addTwins(sqlite3, createGuard(sqlite3));
  addBindSchema(prototype);
  return sqlite3;
}

function addBindSchema(prototype: Database): void {
  const holdingsOf = new WeakMap<Database, Holdings>();

  prototype.bindSchema = function (this: Database, ...args) {
    const holdings = holdingsOf.get(this) ?? new Holdings(this);
    holdingsOf.set(this, holdings);
    return bindSchema(
      (schema) => new DatabaseStore(this, holdings, schema),
      ...args,
    ) as Promise<never>;
  };

  const { close } = prototype;
  prototype.close = function (this: Database, callback) {
    const holdings = holdingsOf.get(this);
    if (!holdings) return close.call(this, callback);
    holdings.release(() => close.call(this, callback));
    return this;
  };
}
