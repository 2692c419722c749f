// Reading the migrations of a folder, as one database runs them.
import { createHash } from "node:crypto";
import { join } from "node:path";
import type { DialectName } from "../../conn/internal.ts";
import { readText } from "../files/read.ts";
import { checksumOf } from "./checksum.ts";
import { type FileName, findHidden, listFolder } from "./file_names.ts";
import { compareText, compareVersions, FLYWAY, NUMBERED } from "./layouts.ts";
import { JOURNAL, readJournal, readSettings } from "./side_files.ts";

/** A migration, as one database runs it. */
export interface Migration extends FileName {
  /** Its key in the history. See `numberOf`. */
  readonly number: number;
  readonly text: string;
  readonly checksum: string;
  /** The text of the settings that another tool keeps beside it. */
  readonly settings: string;
  /** Whether it is Flyway's, which fills in each `${name}`. */
  readonly isFlyway: boolean;
  /** The time that Drizzle's journal has for it, in ms. */
  readonly journalTime: number | undefined;
  /** A migration in a programming language that comes right before it. */
  readonly programBefore: string | undefined;
}

/** What a folder has for one database. */
export interface Folder {
  /** In the order in which they run. */
  readonly migrations: readonly Migration[];
  /** The same with the files of the other database. */
  readonly names: readonly FileName[];
  /** Where the tool that made the folder would do something else. */
  readonly warnings: readonly string[];
}

const MAX_FILE_MIB = 16;
/** The start of pg_dump's output, whose strings hold carriage returns as they are. */
const PG_DUMP = /^--\n-- PostgreSQL database dump\n/;

/** Reads the files that `dialect` runs. Its own file beats a plain one. */
export function readFolder(folder: string, dialect: DialectName): Folder {
  const listing = listFolder(folder);
  const { layout, names: listed, programs } = listing;
  const warnings = programs.map(({ file }) =>
    `${file} does not run, as it is not SQL. If it is a migration, write it in SQL`
  );
  if (listed.length === 0 && warnings.length > 0) {
    throw new Error(`Cannot find a migration in "${folder}": ${warnings[0]}`);
  }
  const hidden = findHidden(folder, listing);
  if (hidden) {
    warnings.push(
      `${hidden} does not run: subfolders are ignored, as the top level has migrations such as ${
        listed[0].file
      }`,
    );
  }
  if (layout === NUMBERED) warnings.push(...datesOutOfOrder(listed));
  const journal = layout === NUMBERED ? readJournal(folder) : undefined;
  const names = journal ? inJournalOrder(listed, journal, warnings) : listed;
  // Prisma and Drizzle tell files apart by their whole names.
  const hasOrder = (it: FileName): boolean =>
    !!layout.sortKey || !!journal?.has(it.file.normalize());
  const byVersion = new Map<string, FileName[]>();
  for (const it of names) {
    const key = it.isRepeatable ? `R${it.name}` : it.version;
    const others = byVersion.get(key) ?? [];
    const rival = others.find((other) =>
      other.name === it.name ? other.dialect === it.dialect : !hasOrder(it)
    );
    if (rival) throw sameNumber(rival, it);
    byVersion.set(key, [...others, it]);
  }

  const migrations = names.flatMap((it, index): Migration | [] => {
    const peers = byVersion.get(it.version) ?? [];
    const isReplaced = peers.some((other) =>
      other.name === it.name && other.dialect === dialect
    );
    if (it.dialect ? it.dialect !== dialect : isReplaced) return [];
    const { file } = it;
    const text = readText(join(folder, file), file, MAX_FILE_MIB, PG_DUMP);
    const journalTime = journal?.get(file.normalize());
    return {
      ...it,
      number: numberOf(it, peers.some((other) => other.name !== it.name)),
      text,
      checksum: checksumOf(text),
      isForOtherTool: it.isForOtherTool || !!journalTime || PG_DUMP.test(text),
      settings: it.isForOtherTool ? readSettings(folder, file) : "",
      isFlyway: layout === FLYWAY,
      journalTime,
      programBefore: programs.find(({ version }) =>
        compareVersions(names[index - 1]?.version ?? "", version) < 0 &&
        compareVersions(version, it.version) < 0
      )?.file,
    };
  });
  return { migrations, names, warnings };
}

/**
 * The file's own number, if it has a whole one of up to 15 digits to itself. Others
 * get a negative one. Users' databases hold these, so the rule can never change.
 */
function numberOf({ version, name }: FileName, isShared: boolean): number {
  if (!isShared && /^\d{1,15}$/.test(version)) return Number(version);
  const key = isShared || version === "" ? `${version}_${name}` : version;
  const digest = createHash("sha256").update(key).digest("hex");
  // -1 stays free to stand for "before the first".
  return -2 - parseInt(digest.slice(0, 12), 16);
}

/** Warns of a date without a time, which is a smaller number than an earlier time. */
function datesOutOfOrder(names: readonly FileName[]): string[] {
  const dated = names.filter((it) => /^20\d\d[01]\d[0-3]\d/.test(it.digits));
  return dated.slice(1).flatMap((it, index) =>
    compareText(dated[index].digits, it.digits) > 0
      ? `${
        dated[index].file
      } runs before ${it.file}, as its number is smaller. If that is wrong, and no database has had them from Mortise, give all numbers the same length`
      : []
  );
}

function sameNumber(one: FileName, other: FileName): Error {
  return new Error(
    `Cannot use both ${one.file} and ${other.file}: they have the same number. Give the next free number to the one that no database has applied`,
  );
}

/**
 * Puts the files that Drizzle's journal lists in its order. One that it lacks keeps
 * its place by its number, unless a listed file has that number.
 */
function inJournalOrder(
  names: readonly FileName[],
  journal: ReadonlyMap<string, number>,
  warnings: string[],
): FileName[] {
  const byFile = new Map(names.map((it) => [it.file.normalize(), it]));
  const listed = Array.from(journal.keys(), (file) => {
    if (byFile.has(file)) return byFile.get(file)!;
    throw new Error(
      `Cannot find ${file}, which ${JOURNAL} lists. Put it back, or delete the journal to have the files run by their numbers`,
    );
  });
  const taken = new Set(listed.map((it) => it.version));
  let next = 0;
  return names.flatMap((it) => {
    if (journal.has(it.file.normalize())) return listed[next++];
    const runs = !taken.has(it.version);
    warnings.push(
      `${it.file} is not in ${JOURNAL}, and ${
        runs ? "runs though Drizzle would pass over it" : "does not run"
      }`,
    );
    return runs ? it : [];
  });
}
