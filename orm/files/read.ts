// Reading users' folders and files, with errors that say what is wrong.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { decodeText } from "./text.ts";

/** Notepad adds `.txt`. Editors and macOS keep files that start with a dot. */
const MEANT_AS_SQL = /^(?!\.).*\.sql(?:\.txt)?\s*$/is;

/** The sorted names in `folder`. */
export function listFiles(folder: string): string[] {
  return reading(`the folder "${folder}"`, () => readdirSync(folder)).sort();
}

/** The sorted names in `folder` that are meant as SQL files. */
export function listSqlFiles(folder: string): string[] {
  return listFiles(folder).filter((file) => MEANT_AS_SQL.test(file));
}

/** The same with subfolders, as paths with `/`. The `depth` ends a loop of links. */
export function listSqlTree(folder: string, depth = 5): string[] {
  return listFiles(folder).flatMap((name) => {
    if (name.startsWith(".") || name === "node_modules") return [];
    const path = join(folder, name);
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      return MEANT_AS_SQL.test(name) ? name : [];
    }
    const inside = depth > 0 ? listSqlTree(path, depth - 1) : [];
    return inside.map((file) => `${name}/${file}`);
  });
}

/** The text of the file at `path`, which messages call `name`. See `decodeText`. */
export function readText(
  path: string,
  name: string,
  mostMib: number,
  keepsCr?: RegExp,
): string {
  const bytes = reading(name, () => {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error("it is not a file");
    if (stats.size > mostMib * 2 ** 20) {
      throw new Error(`it is larger than ${mostMib} MiB. Split it`);
    }
    return readFileSync(path);
  });
  return decodeText(bytes, name, keepsCr);
}

const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it is not a folder",
  EACCES: "this process lacks permission",
};

function reading<T>(what: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const { code = "", message } = cause as Error & { code?: string };
    throw new Error(`Cannot read ${what}: ${REASONS[code] ?? message}`, {
      cause,
    });
  }
}
