// How Mortise and other tools name the files of a folder of migrations.

/** One way of naming. A folder keeps to one. */
export interface Layout {
  /**
   * Matches the path of a file inside the folder. Its groups are the `version`, the
   * `name` and the `dialect`; `undo`, if the file undoes another; `repeatable`, if it
   * runs again after each change; and `otherTool`, if only another tool names it so.
   */
  readonly pattern: RegExp;
  /** Matches the SQL files that the tool keeps there and does not run. */
  readonly others?: RegExp;
  /** What the tool sorts by, if it sorts as text, so that 10 comes before 9. */
  readonly sortKey?: (it: { file: string; digits: string }) => string;
  /** The path of a new migration, with `<number>` and `<name>` to fill in. */
  readonly template: string;
}

/** Mortise's own names, which most tools share, with `.up` and `.down` files. */
export const NUMBERED: Layout = {
  // The long numbers are times in ms or ns. A dot before a letter could be a
  // misspelled dialect.
  pattern:
    /^(?<version>0*\d{1,15}|\d{17,19})_(?<name>(?:[^./]|\.\d)+)(?:\.(?<dialect>sqlite|postgres))?(?<otherTool>\.up|\.(?<undo>down|rollback))?\.sql$/i,
  template: "<number>_<name>.sql",
};

/** Flyway, which also looks into subfolders. */
export const FLYWAY: Layout = {
  pattern:
    /^(?:.*\/)?(?<otherTool>(?:V|(?<undo>U))(?<version>\d+(?:[._]\d+)*)|(?<repeatable>R)(?=__))(?:__(?<name>[^/]*))?\.sql$/,
  template: "V<number>__<name>.sql",
};

/** The layouts of files at the top level. The first that fits any of them counts. */
export const FLAT_LAYOUTS: readonly Layout[] = [
  NUMBERED,
  FLYWAY,
  // Postgrator
  {
    pattern:
      /^(?<version>\d+)\.(?<otherTool>do|(?<undo>undo))(?:\.(?<name>[^.]+))?\.sql$/i,
    template: "<number>.do.<name>.sql",
  },
  // Play, sql-migrate, dbmate and others, with a dash or with no name
  {
    pattern:
      /^(?<version>\d+)(?<otherTool>)(?:-(?<name>(?:[^.]|\.\d)+))?(?:\.up|\.(?<undo>down))?\.sql$/i,
    template: "<number>-<name>.sql",
  },
];

/** A file beside the subfolders, or in one that has no number and no `up.sql`. */
const NO_MIGRATION = /^(?:[^/]+|\D[^/]*\/(?!up\.sql$).*)$/;

/** The layouts that count only where the top level has no migration. */
export const NESTED_LAYOUTS: readonly Layout[] = [
  // Prisma, and Drizzle from version 1
  {
    pattern:
      /^(?<version>\d[\d-]*(?=[_/]))?_?(?<name>[^/]*)\/(?<otherTool>migration)\.sql$/i,
    others: NO_MIGRATION,
    sortKey: ({ file }) => file.split("/")[0],
    template: "<number>_<name>/migration.sql",
  },
  // Diesel
  {
    pattern:
      /^(?<version>\d[\d-]*)(?:_(?<name>[^/]*))?\/(?<otherTool>up)\.sql$/i,
    others: NO_MIGRATION,
    sortKey: ({ digits }) => digits.replaceAll("-", ""),
    template: "<number>_<name>/up.sql",
  },
];

/** The one spelling of a version: `1.2` for `01_2_0`, and a date without its dashes. */
export function normalVersion(spelled: string): string {
  return spelled.replaceAll("-", "").split(/[._]/)
    .map((part) => part.replace(/^0+(?=\d)/, "")).join(".")
    .replace(/(?:\.0)+$/, "");
}

/** Compares two results of `normalVersion`, part by part. */
export function compareVersions(one: string, other: string): number {
  const [a, b] = [one.split("."), other.split(".")];
  for (let at = 0; at < a.length && at < b.length; at++) {
    const order = a[at].length - b[at].length || compareText(a[at], b[at]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** Compares by code units, which no locale changes. */
export function compareText(one: string, other: string): number {
  return one < other ? -1 : Number(one > other);
}
