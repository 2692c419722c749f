import { RESULT_CODES } from "../../conn/sqlite/engines/engine.ts";
import type { SqliteError } from "./types.ts";

/** Makes an error of sqlite3's form. */
export function sqliteError(errno: number, message: string): SqliteError {
  const code = `SQLITE_${RESULT_CODES[errno] ?? "ERROR"}`;
  return Object.assign(new Error(`${code}: ${message}`), { errno, code });
}

/** The error for a part of sqlite3 that needs its native code. */
export function unsupported(feature: string, advice: string): Error {
  return new Error(
    `Cannot use ${feature} on Deno: it needs sqlite3's native code. ${advice}`,
  );
}
