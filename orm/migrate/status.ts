// Comparing the files of the folder with the history table.
import { HISTORY_TABLE } from "../../conn/internal.ts";
import type { Migration } from "./folder.ts";
import { type HistoryRow, howToResume } from "./history.ts";

/** One migration, known from its file, from the history or from both. */
export interface MigrationStatus {
  readonly number: number;
  /** The name of its file, as far as that is known. */
  readonly file: string;
  readonly state:
    | "applied"
    | "pending"
    | "unfinished"
    | "edited"
    | "missing"
    | "out of order";
  readonly migration?: Migration;
  readonly applied?: HistoryRow;
  /** Why it stops every migration, if it does. */
  readonly problem?: string;
}

/** The path of a repeatable file, which may be deleted once it is of no use. */
const REPEATABLE = /(?:^|\/)R__[^/]*$/i;

/** A file and its row, of which one may be lacking. */
type Pair = Pick<MigrationStatus, "migration" | "applied">;

/** The state of each migration, in the order of the files. */
export function statusesOf(
  migrations: readonly Migration[],
  history: readonly HistoryRow[],
): MigrationStatus[] {
  const pairs = pairUp(migrations, history);
  const last = pairs.findLastIndex(({ migration, applied }) =>
    applied && !migration?.isRepeatable
  );
  return pairs.map(({ migration, applied }, index) => {
    const { number } = applied ?? migration!;
    const file = migration?.file ?? fileOf(applied!);
    const status = (
      state: MigrationStatus["state"],
      why?: string,
    ): MigrationStatus => {
      const problem = why && `${file} ${why}`;
      return { number, file, state, migration, applied, problem };
    };
    if (!applied) {
      if (index > last || migration!.isRepeatable) return status("pending");
      const later = pairs[last].migration?.version ||
        pairs[last].applied!.number;
      return status(
        "out of order",
        `is new, but number ${later} is applied already. To apply it now, pass --out-of-order, or outOfOrder: true to migrate(). Give it a higher number only if no database has applied it`,
      );
    }
    if (applied.finishedAt === null) {
      return status("unfinished", `was interrupted. ${howToResume(number)}`);
    }
    if (!migration) {
      return status(
        "missing",
        "was applied, but is gone from the folder. Put it back",
      );
    }
    if (migration.checksum === applied.checksum) return status("applied");
    return migration.isRepeatable ? status("pending") : status(
      "edited",
      `was edited after it was applied. Restore it, and put the change in a new file. If only a comment changed, accept it with: UPDATE ${HISTORY_TABLE} SET checksum = '${migration.checksum}' WHERE number = ${number}`,
    );
  });
}

function fileOf({ number, name }: HistoryRow): string {
  return number < 0 ? name : `${number}_${name}.sql`;
}

/** Pairs files and rows by their numbers. A row without a file goes by its number. */
function pairUp(
  migrations: readonly Migration[],
  history: readonly HistoryRow[],
): Pair[] {
  const rows = new Map(history.map((it) => [it.number, it]));
  const take = (number: number | undefined): HistoryRow | undefined => {
    const row = rows.get(number!);
    rows.delete(number!);
    return row;
  };
  const pairs: Pair[] = migrations
    .map((migration) => ({ migration, applied: take(migration.number) }))
    .map(({ migration, applied }) => ({
      migration,
      applied: applied ?? take(formerRow(migration, rows)?.number),
    }));
  for (const applied of rows.values()) {
    if (applied.number < 0 && REPEATABLE.test(applied.name)) continue;
    const next = pairs.findIndex((it) =>
      applied.number >= 0 &&
      (it.applied ?? it.migration!).number > applied.number
    );
    pairs.splice(next < 0 ? pairs.length : next, 0, { applied });
  }
  return pairs;
}

/** The row from before another file came to share its number, or ceased to. */
function formerRow(
  { number, version, name, file }: Migration,
  rows: ReadonlyMap<number, HistoryRow>,
): HistoryRow | undefined {
  for (const row of rows.values()) {
    const isSame = row.number < 0
      ? row.name === file
      : number < 0 && `${row.number}` === version && row.name === name;
    if (isSame) return row;
  }
}
