// The files that other tools keep beside their migrations.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { readText } from "../files/read.ts";

/** Drizzle's list of its migrations, in the order in which they run. */
export const JOURNAL = "meta/_journal.json";

function readIfThere(folder: string, file: string): string | undefined {
  const path = join(folder, file);
  return existsSync(path) ? readText(path, file, 16) : undefined;
}

/** The files of Drizzle's journal in order, each with the time that stands for it. */
export function readJournal(folder: string): Map<string, number> | undefined {
  const text = readIfThere(folder, JOURNAL);
  if (text === undefined) return undefined;
  try {
    const entries: { tag: string; when: number }[] = JSON.parse(text).entries;
    return new Map(entries.map((it) => [`${it.tag.normalize()}.sql`, it.when]));
  } catch (cause) {
    throw new Error(
      `Cannot read ${JOURNAL}: it is not JSON with a list of "entries". Mend it, or delete it to have the files run by their numbers`,
      { cause },
    );
  }
}

/** The settings of one file: Diesel's `metadata.toml`, or Flyway's `.sql.conf`. */
export function readSettings(folder: string, file: string): string {
  const beside = file.endsWith("/up.sql")
    ? `${dirname(file)}/metadata.toml`
    : `${file}.conf`;
  return readIfThere(folder, beside) ?? "";
}

/** Whether `file` is one of MyBatis's two special scripts, and safe to pass over. */
export function isMyBatisExtra(folder: string, file: string): boolean {
  return file === "onabort.sql" || file === "bootstrap.sql" &&
      !/^[ \t]*(?!--)\S/m.test(readIfThere(folder, file) ?? "");
}
