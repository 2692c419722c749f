// Opens files with an SQLite engine as the sqlite3 package would.
import type {
  EngineName,
  OpenMode,
  SqliteValue,
} from "../../../conn/internal.ts";
import {
  EngineError,
  OpenDatabase,
  queryOnce,
} from "../../../conn/internal.ts";
import * as flags from "../constants.ts";

const MODE_BITS = flags.OPEN_READONLY | flags.OPEN_READWRITE |
  flags.OPEN_CREATE;
const MODES = new Map<number, OpenMode>([
  [flags.OPEN_READONLY, "readonly"],
  [flags.OPEN_READWRITE, "readwrite"],
  [flags.OPEN_READWRITE | flags.OPEN_CREATE, "create"],
]);

/** The first row of a query about the SQLite library itself. */
export async function queryLibrary(sql: string): Promise<SqliteValue[]> {
  const handle = await OpenDatabase.open(":memory:", "create", {});
  try {
    return (await queryOnce(handle, sql))[0];
  } finally {
    await handle.close();
  }
}

/** Opens `filename` with the `OPEN_…` flags in `bits`, on `engine` if one is given. */
export async function open(
  filename: string,
  bits: number,
  engine?: EngineName,
): Promise<OpenDatabase> {
  const mode = MODES.get(bits & MODE_BITS);
  if (!mode) {
    throw new EngineError(
      flags.MISUSE,
      "the mode must have OPEN_READONLY, OPEN_READWRITE, or OPEN_READWRITE | OPEN_CREATE",
    );
  }
  if (filename.includes("\0")) {
    throw new EngineError(flags.CANTOPEN, "the name has a NUL character");
  }
  if (filename.startsWith("file:") && !(bits & flags.OPEN_URI)) {
    filename = `./${filename}`;
  } else if (filename.startsWith("file:")) {
    filename = withFlags(filename, bits);
  }
  try {
    return await OpenDatabase.open(filename, mode, {
      engine,
      doubleQuotedStrings: true,
    });
  } catch (error) {
    if ((error as EngineError).errno !== flags.CANTOPEN) throw error;
    // Programs match this text, to which the engines add words of their own.
    throw new EngineError(flags.CANTOPEN, "unable to open database file");
  }
}

/** Writes into `uri` the flags that the engines take in no other way. */
function withFlags(uri: string, bits: number): string {
  let [result] = uri.split("#");
  const add = (name: string, value: string): void => {
    if (new RegExp(`[?&]${name}=`).test(result)) return;
    result += `${result.includes("?") ? "&" : "?"}${name}=${value}`;
  };
  if ((bits & MODE_BITS) === flags.OPEN_READWRITE) {
    if (/[?&]mode=rwc\b/.test(result)) {
      throw new EngineError(flags.PERM, "access mode not allowed: rwc");
    }
    add("mode", "rw");
  }
  if (bits & flags.OPEN_SHAREDCACHE) add("cache", "shared");
  return result;
}
