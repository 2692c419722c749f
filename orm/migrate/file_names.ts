// What the names in a folder say: which files are migrations, and in which order.
import { dirname } from "node:path";
import { listFiles, listSqlFiles, listSqlTree } from "../files/read.ts";
import { FLAT_LAYOUTS, FLYWAY, type Layout } from "./layouts.ts";
import { NESTED_LAYOUTS, normalVersion, NUMBERED } from "./layouts.ts";
import { compareText, compareVersions } from "./layouts.ts";
import { isMyBatisExtra } from "./side_files.ts";

/** What the name of a migration's file says. */
export interface FileName {
  /** Its path inside the folder, with `/`. */
  readonly file: string;
  /** Its number as spelled there, such as `0007` or `1_2`. It may be empty. */
  readonly digits: string;
  /** The same without padding, such as `7` or `1.2`. */
  readonly version: string;
  readonly name: string;
  /** The one database that it is for, if it says so. */
  readonly dialect: string | undefined;
  /** Whether it runs again after each change. */
  readonly isRepeatable: boolean;
  /** Whether only another tool would name it so. */
  readonly isForOtherTool: boolean;
}

/** The migrations of a folder, for every database. */
interface Listing {
  readonly layout: Layout;
  readonly names: readonly FileName[];
  /** The files that look like migrations in a programming language. */
  readonly programs: readonly FileName[];
}

const PROGRAM =
  /^V?(?<version>\d+(?:\.\d+)*)[_.-].*(?<!_test|\.d)\.(?:[cm]?[jt]s|go|java|kt|py|rb|exs)$/;
/** The end of an undo file's name, if a file with the rest of the name exists. */
const UNDO_ENDING = /(?:^|[_-])(?:down|undo|rollback)$/i;
const FORWARD_ENDING = /(?:^|[_-])(?:up|do)$/i;

/** Lists the files to run in order. Throws for SQL that it does not understand. */
export function listFolder(folder: string): Listing {
  const programs = listFiles(folder).flatMap((file) => {
    const groups = PROGRAM.exec(file)?.groups;
    return groups ? readName(file, groups) : [];
  });
  const { layout, files } = findLayout(folder);
  const names: FileName[] = [];
  const undoing: FileName[] = [];
  const strays: string[] = [];
  for (const file of files) {
    const groups = layout.pattern.exec(file)?.groups;
    if (groups) (groups.undo ? undoing : names).push(readName(file, groups));
    else if (!layout.others?.test(file)) strays.push(file);
  }
  const homes = new Set(names.map((it) => dirname(it.file)));
  const stray = strays.find((file) =>
    layout.others ? !homes.has(dirname(file)) : !isMyBatisExtra(folder, file)
  );
  if (stray) throw misnamed(stray, layout);
  const versions = new Set(names.map((it) => it.version));
  const lone = undoing.find((it) => !versions.has(it.version));
  if (lone) throw misnamed(lone.file, layout);
  return {
    layout,
    names: withoutUndoFiles(names).sort((a, b) => compareNames(a, b, layout)),
    programs,
  };
}

/** The folder's layout, and the SQL files that it has to account for. */
function findLayout(folder: string): { layout: Layout; files: string[] } {
  const fitting = (layouts: readonly Layout[], files: string[]) =>
    layouts.find(({ pattern }) => files.some((file) => pattern.test(file)));
  const top = listSqlFiles(folder);
  const flat = fitting(FLAT_LAYOUTS, top);
  if (flat) return { layout: flat, files: top };

  const files = listSqlTree(folder);
  const nested = fitting(NESTED_LAYOUTS, files);
  if (nested) return { layout: nested, files };
  if (top.length > 0 || files.length === 0) {
    return { layout: NUMBERED, files: top };
  }
  if (files.every((file) => FLYWAY.pattern.test(file))) {
    return { layout: FLYWAY, files };
  }
  throw new Error(
    `Cannot find a migration in "${folder}", though it has SQL such as ${
      files[0]
    }. Name the subfolder that holds the migrations, or move them up as ${NUMBERED.template}`,
  );
}

/** A file in a subfolder that its tool would run, where the top level has migrations. */
export function findHidden(
  folder: string,
  { layout, names }: Listing,
): string | undefined {
  if (names.some((it) => it.file.includes("/"))) return undefined;
  const layouts = layout === FLYWAY ? [FLYWAY] : NESTED_LAYOUTS;
  try {
    return listSqlTree(folder).find((file) =>
      file.includes("/") && layouts.some((it) => it.pattern.test(file))
    );
  } catch {
    // The migrations do not need the subfolders to be readable.
  }
}

function readName(file: string, groups: Record<string, string>): FileName {
  const { version: digits = "", name = "", dialect } = groups;
  return {
    file,
    digits,
    version: normalVersion(digits),
    name: name.normalize(),
    dialect: dialect?.toLowerCase(),
    isRepeatable: groups.repeatable !== undefined,
    isForOtherTool: groups.otherTool !== undefined,
  };
}

/** Why a file that is no migration may be in a folder, and what to do about it. */
const STRAY_ADVICE: readonly [RegExp, string][] = [
  [
    /\.(?:down|rollback|undo)\.|^U\d/i,
    "If it undoes a file that is gone, remove it",
  ],
  [
    /^bootstrap\.sql$/,
    "To have MyBatis's first script run, name it 0_bootstrap.sql",
  ],
  [/^(?:before|after)[A-Z]/, "Flyway's callbacks do not run here"],
  [
    /^B\d/,
    "Remove Flyway's baseline file, or name it V… and remove the files that it replaces",
  ],
];

function misnamed(file: string, layout: Layout): Error {
  const rule = layout === NUMBERED
    ? ", or end it in .sqlite.sql or .postgres.sql. The number has up to 15 digits, and the name has no dot"
    : " like the others";
  const advice = STRAY_ADVICE.find(([pattern]) => pattern.test(file))?.[1] ??
    "If it is no migration, move it out of the folder";
  return new Error(
    `Cannot use ${file}: name it ${layout.template}${rule}. ${advice}`,
  );
}

/** Leaves out `1_a_down.sql` beside `1_a_up.sql` or `1_a.sql`. */
function withoutUndoFiles(names: readonly FileName[]): FileName[] {
  const stem = ({ version, name }: FileName, ending: RegExp): string =>
    `${version} ${name.replace(ending, "")}`;
  const forward = new Set(names.map((it) => stem(it, FORWARD_ENDING)));
  return names.filter((it) =>
    !UNDO_ENDING.test(it.name) || !forward.has(stem(it, UNDO_ENDING))
  );
}

function compareNames(a: FileName, b: FileName, layout: Layout): number {
  if (a.isRepeatable || b.isRepeatable) {
    // Flyway sorts these by their descriptions, which have spaces for underscores.
    const [one, other] = [a, b].map((it) => it.name.replaceAll("_", " "));
    return +a.isRepeatable - +b.isRepeatable || compareText(one, other);
  }
  if (!layout.sortKey) return compareVersions(a.version, b.version);
  return compareText(layout.sortKey(a), layout.sortKey(b));
}
