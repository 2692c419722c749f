import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import { CANTOPEN } from "../constants.ts";
import { sqliteError } from "../errors.ts";
import type { Database, Sqlite3 } from "../types.ts";
import { Fate } from "./fate.ts";

/** How long an open may take before we look into it, in milliseconds. */
const PATIENCE = 25;
/** How much longer it may take once a second open of the file has succeeded. */
const GRACE = 2000;

/**
 * Finds out whether `db`, which is not open, has failed to open. sqlite3 tells
 * that only to the constructor's callback, or else with an event, and leaves no
 * trace of it. So when the open seems late, the same one is tried again.
 */
export function watchOpen(sqlite3: Sqlite3, db: Database): Fate {
  const fate = new Fate();
  let isOver = false;
  let timer: ReturnType<typeof setTimeout>;
  const stop = (): void => {
    isOver = true;
    clearTimeout(timer);
    db.off("open", stop).off("error", onError);
  };
  const fail = (error: Error): void => {
    if (isOver) return;
    stop();
    if (!db.open) fate.fail(error);
  };
  const onError = (error: Error): void => {
    // The waiting promises take the error. With none, it is as unhandled as ever.
    const isHandled = fate.isAwaited || db.listenerCount("error") > 1;
    fail(error);
    if (!isHandled) throw error;
  };
  /** After a blocked event loop, timers come before the news from threads. */
  const later = (ms: number, run: () => void): void => {
    timer = setTimeout(() => setImmediate(() => isOver || run()), ms);
  };

  db.once("open", stop).on("error", onError);
  later(PATIENCE, () => {
    new sqlite3.Database(db.filename, db.mode, function (error) {
      if (!error) this.close(() => {});
      if (isOver) return;
      const cause = error ??
        sqliteError(CANTOPEN, "unable to open database file");
      later(error ? PATIENCE : GRACE, () => fail(cause));
    });
  });
  return fate;
}
