// After a failed open or prepare, the sqlite3 package drops the calls that wait
// for it without calling back. This settles their promises.
import { type AnyCallback, popCallback } from "../arguments.ts";
import { BUSY } from "../constants.ts";
import type { Guard } from "../twins.ts";
import type { Database, Sqlite3, SqliteError, Statement } from "../types.ts";
import { uncache } from "../uncache.ts";
import { withoutBigints } from "./bigints.ts";
import { Fate } from "./fate.ts";
import { watchOpen } from "./watch_open.ts";

/** Where a statement comes from, and how its prepare went. */
interface Origin {
  readonly db: Database;
  readonly fate: Fate;
}

/** Wraps `prepare` and `close` of the package, and gives the guard for it. */
export function guardNative(sqlite3: Sqlite3): Guard {
  const origins = trackStatements(sqlite3);
  const opens = new WeakMap<Database, Fate>();
  mendClose(sqlite3);

  const fateOfOpen = (db: Database): Fate => {
    if (!opens.has(db)) opens.set(db, watchOpen(sqlite3, db));
    return opens.get(db)!;
  };

  return {
    params: withoutBigints,
    call: (target, start, isCleanUp) =>
      new Promise((resolve, reject) => {
        const stops: (() => void)[] = [];
        let isSettled = false;
        const done: AnyCallback = (error, result) => {
          isSettled = true;
          for (const stop of stops) stop();
          if (!error) resolve(result);
          else if (isBusy(error) && target instanceof sqlite3.Statement) {
            // Left running, it would keep all later writes from committing.
            target.reset(() => reject(error));
          } else reject(error);
        };
        const watch = (fate: Fate): void => {
          // What never started needs no closing or finalizing.
          stops.push(fate.onFailure((error) => {
            // A statement that was never prepared answers no `reset`.
            if (!isCleanUp) reject(error);
            done(null);
          }));
        };
        start(done);
        const origin = origins.get(target);
        const db = target instanceof sqlite3.Database ? target : origin?.db;
        if (origin && !isSettled) watch(origin.fate);
        // A closed database has answered by now.
        if (db && !db.open && !isSettled) watch(fateOfOpen(db));
      }),
  };
}

function isBusy(error: Error): boolean {
  return (error as SqliteError).errno === BUSY;
}

function trackStatements(sqlite3: Sqlite3): WeakMap<object, Origin> {
  const origins = new WeakMap<object, Origin>();
  const { prototype } = sqlite3.Database;
  const prepare = prototype.prepare as (...args: unknown[]) => Statement;
  prototype.prepare = function (this: Database, ...args: unknown[]) {
    const callback = popCallback(args);
    const fate = new Fate();
    let statement: Statement | undefined = undefined;
    const emit = (error: Error, isHandled: boolean): void => {
      const emitter = statement && this.open ? statement : this;
      if (isHandled && emitter.listenerCount("error") === 0) return;
      emitter.emit("error", error);
    };
    const watcher: AnyCallback = function (...results) {
      const [error] = results;
      // A failed bind comes with the statement as `this`, a failed prepare without.
      const isFatal = !!error && !(this instanceof sqlite3.Statement);
      const isHandled = isFatal && fate.isAwaited;
      if (isFatal) fate.fail(error);
      if (callback) callback.apply(this, results);
      else if (error) emit(error, isHandled);
    };
    statement = prepare.call(this, ...args, watcher);
    origins.set(statement, { db: this, fate });
    return statement;
  };
  return origins;
}

function mendClose(sqlite3: Sqlite3): void {
  const { prototype } = sqlite3.Database;
  const { close } = prototype;
  prototype.close = function (this: Database, callback) {
    if (callback !== undefined && typeof callback !== "function") {
      return close.call(this, callback);
    }
    uncache(sqlite3.cached.objects, this);
    return close.call(this, (...results) => {
      const [error] = results;
      // A failed close leaves the queue standing. This call sets it going again.
      if (error && this.open) queueMicrotask(() => this.serialize(() => {}));
      if (callback) callback.apply(this, results);
      else if (error) this.emit("error", error);
    });
  };
}
