import { bindSchema } from "../record/bind_schema.ts";
import { DatabaseStore } from "./database_store.ts";
import { Holdings } from "./holdings.ts";
import { addTwins, type Guard } from "./twins.ts";
import type { Database, Sqlite3 } from "./types.ts";

type Methods = Record<string, (this: Database, ...args: unknown[]) => unknown>;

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
  const guard = createGuard(sqlite3);
  addTwins(sqlite3, guard);
  addBindSchema(prototype, guard);
  return sqlite3;
}

function addBindSchema(prototype: Database, guard: Guard): void {
  const holdingsOf = new WeakMap<Database, Holdings>();
  /** The databases that `serialize()` has switched over for all later calls. */
  const serial = new WeakSet<Database>();

  prototype.bindSchema = function (this: Database, ...args) {
    const holdings = holdingsOf.get(this) ?? new Holdings(this, guard);
    holdingsOf.set(this, holdings);
    holdings.stayBehind(serial.has(this));
    return bindSchema(
      (schema) => new DatabaseStore(this, holdings, schema),
      ...args,
    ) as Promise<never>;
  };

  // A program may make one of these calls, and query without waiting for it.
  const methods = prototype as unknown as Methods;
  for (const name of ["run", "exec", "serialize"]) {
    const original = methods[name];
    methods[name] = function (...args) {
      const forGood = name === "serialize" && args[0] === undefined;
      if (forGood) serial.add(this);
      holdingsOf.get(this)?.stayBehind(forGood);
      return original.apply(this, args);
    };
  }

  const { close } = prototype;
  prototype.close = function (this: Database, callback) {
    const holdings = holdingsOf.get(this);
    if (!holdings) return close.call(this, callback);
    holdings.release(() => close.call(this, callback));
    return this;
  };
}
