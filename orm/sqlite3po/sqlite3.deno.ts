// On Deno the module is our own, over the first SQLite engine that loads.
import { loadEngine } from "../../conn/sqlite/engines/load.ts";
import * as constants from "./constants.ts";
import { cached } from "./driver/cached.ts";
import { Backup, Database, useEngine } from "./driver/database.ts";
import { askLibrary } from "./driver/open.ts";
import { Statement } from "./driver/statement.ts";
import { traceCalls } from "./driver/verbose.ts";
import { patch } from "./patch.ts";
import { UNGUARDED } from "./twins.ts";
import type { Sqlite3 } from "./types.ts";

// At once, because programs read `VERSION` before they open anything.
const { engine } = await loadEngine();
useEngine(engine);
const [version, source] = await askLibrary(
  engine,
  "SELECT sqlite_version(), sqlite_source_id()",
) as string[];
const [major, minor, bugfix] = version.split(".").map(Number);

const unpatched = {
  ...constants,
  Database,
  Statement,
  Backup,
  cached,
  VERSION: version,
  VERSION_NUMBER: major * 1e6 + minor * 1e3 + bugfix,
  SOURCE_ID: source,
  verbose(): Sqlite3 {
    traceCalls();
    return sqlite3;
  },
};

/** The patched module. */
export const sqlite3: Sqlite3 = patch(
  unpatched as unknown as Sqlite3,
  () => UNGUARDED,
);
