import {
  type Engine,
  EngineError,
  type Handle,
  type OpenMode,
  type Stored,
} from "../../../conn/sqlite/engines/engine.ts";
import * as flags from "../constants.ts";
import { unsupported } from "../errors.ts";

const MODES = new Map<number, OpenMode>([
  [flags.OPEN_READONLY, "readonly"],
  [flags.OPEN_READWRITE, "readwrite"],
  [flags.OPEN_READWRITE | flags.OPEN_CREATE, "create"],
]);

/** Runs `sql` once, and gives its rows. */
export async function queryOnce(
  handle: Handle,
  sql: string,
): Promise<Stored[][]> {
  const prepared = await handle.prepare(sql);
  try {
    return await prepared.all([]);
  } finally {
    await prepared.finalize();
  }
}

/** The first row of a query about the SQLite library behind `engine`. */
export async function askLibrary(
  engine: Engine,
  sql: string,
): Promise<Stored[]> {
  const handle = await engine.open(":memory:", "create");
  try {
    return (await queryOnce(handle, sql))[0];
  } finally {
    await handle.close();
  }
}

/** Opens `filename` as sqlite3 does for these `OPEN_…` flags. */
export async function open(
  engine: Engine,
  filename: string,
  bits: number,
): Promise<Handle> {
  let mode = MODES.get(bits & 7);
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
    await assertReadsUris(engine);
    filename = withFlags(filename, bits);
    // The URI now forbids creating, and an engine cannot look for its file.
    if (mode === "readwrite") mode = "create";
  }
  try {
    return await engine.open(filename, mode, { doubleQuotedStrings: true });
  } catch (error) {
    if ((error as EngineError).errno !== flags.CANTOPEN) throw error;
    // Programs match this text, to which the engines add words of their own.
    throw new EngineError(flags.CANTOPEN, "unable to open database file");
  }
}

/** The engines pass no flag for URIs, so the library must read them unasked. */
async function assertReadsUris(engine: Engine): Promise<void> {
  const sql = "SELECT sqlite_compileoption_used('USE_URI')";
  if ((await askLibrary(engine, sql))[0]) return;
  throw unsupported(
    `OPEN_URI with this SQLite library of ${engine.name}`,
    "Pass a plain file name, or run without --allow-ffi to get node:sqlite",
  );
}

/** Writes into `uri` the flags that the engines take in no other way. */
function withFlags(uri: string, bits: number): string {
  let [result] = uri.split("#");
  const add = (name: string, value: string): void => {
    if (new RegExp(`[?&]${name}=`).test(result)) return;
    result += `${result.includes("?") ? "&" : "?"}${name}=${value}`;
  };
  if ((bits & 7) === flags.OPEN_READWRITE) add("mode", "rw");
  if (bits & flags.OPEN_SHAREDCACHE) add("cache", "shared");
  return result;
}
