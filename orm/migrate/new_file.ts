import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type FileName, listFolder } from "./file_names.ts";
import { FLYWAY, NUMBERED } from "./layouts.ts";

const ENDING = /(\.sqlite|\.postgres)?(?:\.sql)?$/i;

/** Creates the next migration in `folder`, named like the last, and gives its path. */
export function createMigration(folder: string, title: string): string {
  const [ending, dialect = ""] = ENDING.exec(title)!;
  const name = title.slice(0, title.length - ending.length).normalize()
    .match(/[\p{L}\p{M}\p{N}]+/gu)?.join("_");
  if (!name || name.length > 80) {
    throw new Error(
      "Cannot use that name for a migration: give up to 80 letters and digits, such as add_users",
    );
  }
  if (!existsSync(folder)) mkdirSync(folder, { recursive: true });
  const { layout, names } = listFolder(folder);
  if (dialect && layout !== NUMBERED) {
    throw new Error(
      `Cannot create a file for one database among files named ${layout.template}: leave out "${dialect}"`,
    );
  }
  const last = names.findLast((it) => !it.isRepeatable);
  const digits = nextNumber(last);
  const file = layout.template.replace("<number>", digits)
    .replace("<name>", name + dialect.toLowerCase());
  const { sortKey } = layout;
  if (last && sortKey && sortKey({ file, digits }) < sortKey(last)) {
    throw new Error(
      `Cannot create ${file}: it would run before ${last.file}, as this folder is sorted as text. Create one by hand that sorts after it`,
    );
  }
  // Flyway's files may all be in subfolders, which a file at the top would hide.
  const home = layout === FLYWAY ? dirname((last ?? names[0]).file) : "";
  const path = join(folder, home, file);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `-- ${name.replaceAll("_", " ")}\n`, { flag: "wx" });
  return path;
}

/** The next whole number, as wide as the last one, or the time if that was one. */
function nextNumber(last: FileName | undefined): string {
  const [digits] = (last?.digits || "0000").replaceAll("-", "").split(/[._]/);
  let number = BigInt(digits) + 1n;
  if (/^0*20\d{12}/.test(digits)) {
    const time = new Date().toISOString().replace(/\D/g, "");
    const { length } = `${BigInt(digits)}`;
    const now = BigInt(time.padEnd(length, "0").slice(0, length));
    if (now > number) number = now;
  }
  return `${number}`.padStart(digits.length, "0");
}
