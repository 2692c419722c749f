// Finding the values in which two tables differ, once their digests have shown that
// some do. Only part of the rows is in memory at a time.
import type { TablePair } from "./database.ts";
import { Digest } from "./digest.ts";
import {
  cannotCopy,
  describeRow,
  describeValue,
  type Report,
} from "./report.ts";
import { namingColumns } from "./schema.ts";

/** A row whose values are ready to compare. */
export type TextRow = (string | null)[];

/** The source's or the target's rows, which can be read again. */
interface Side {
  readonly digest: Digest;
  read(): AsyncIterable<TextRow[]>;
}

/** About how many bytes of rows one pass over the two tables keeps. */
const PASS_SIZE = 40e6;
/** What a row takes in memory beside its text. */
const ROW_SIZE = 120;
/** After so many passes the search ends, if it has found something. */
const MOST_PASSES = 6;

/** Tells `report` of the values that have changed, and of lost and added rows. */
export async function findDifferences(
  pair: TablePair,
  report: Report,
  source: Side,
  target: Side,
): Promise<void> {
  const { from, columns } = pair;
  const places = matchingPlaces(pair, source.digest, target.digest);
  const identify = (row: TextRow): string =>
    JSON.stringify(places.map((i) => row[i]));
  const isChanged = source.digest.changedGroups(target.digest);
  const share = isChanged.filter(Boolean).length / isChanged.length;
  const { size, rows } = source.digest.rows ? source.digest : target.digest;
  const passes = Math.ceil(share * (size + rows * ROW_SIZE) / PASS_SIZE);
  const hasher = new Digest(columns.length);
  const naming = namingColumns(from)
    .map((name) => columns.findIndex((it) => it.from === name));
  let hasFound = false;
  const note = (row: TextRow, at: number | undefined, reason: () => string) => {
    hasFound = true;
    report.problem(from.name, columns[at!]?.from.name, () => ({
      row: describeRow(namingColumns(from), naming.map((i) => row[i])),
      reason: reason(),
    }));
  };

  for (let pass = 0; pass < passes; pass++) {
    if (hasFound && pass >= MOST_PASSES) {
      return void report.partlySearched.add(from.name);
    }
    // How many more times the source has each row than the target.
    const surplus = new Map<string, number>();
    for (const [side, step] of [[source, 1], [target, -1]] as const) {
      for await (const batch of side.read()) {
        for (const row of batch) {
          if (!isChanged[hasher.addRow(row)]) continue;
          if (passes > 1 && partOf(identify(row), passes) !== pass) continue;
          const line = JSON.stringify(row);
          const count = (surplus.get(line) ?? 0) + step;
          if (count === 0) surplus.delete(line);
          else surplus.set(line, count);
        }
      }
    }

    const added = new Map<string, string[]>();
    for (const line of repeated(surplus, -1)) {
      const key = identify(JSON.parse(line));
      if (!added.get(key)?.push(line)) added.set(key, [line]);
    }
    for (const lines of added.values()) lines.reverse();
    for (const line of repeated(surplus, 1)) {
      const row: TextRow = JSON.parse(line);
      const match = added.get(identify(row))?.pop();
      if (!match) note(row, undefined, () => "the target would lack this row");
      else {
        (JSON.parse(match) as TextRow).forEach((value, i) => {
          if (value === row[i]) return;
          note(row, i, () => describeChange(row[i], value));
        });
      }
    }
    for (const line of [...added.values()].flat()) {
      note(JSON.parse(line), undefined, () => "only the target would have it");
    }
  }
  if (hasFound) return;
  throw cannotCopy(
    `the table "${from.name}" reads differently from one time to the next`,
    from.name,
  );
}

/**
 * The columns by which a changed row is matched with its original: the key, unless
 * there is none or it has changed itself, and then all that are unchanged.
 */
function matchingPlaces(
  { from, columns }: TablePair,
  source: Digest,
  target: Digest,
): number[] {
  const isChanged = source.changedColumns(target);
  const all = columns.map((_, i) => i);
  const key = all.filter((i) => from.key.includes(columns[i].from.name));
  if (source.rows !== target.rows) return key.length > 0 ? key : all;
  const isKeyIntact = key.length > 0 && !key.some((i) => isChanged[i]);
  if (isKeyIntact) return key;
  return isChanged.includes(true) ? all.filter((i) => !isChanged[i]) : all;
}

/** Each line that one side has more often than the other, that many times. */
function* repeated(
  surplus: ReadonlyMap<string, number>,
  sign: number,
): Generator<string> {
  for (const [line, count] of surplus) {
    for (let i = 0; i < count * sign; i++) yield line;
  }
}

function partOf(text: string, parts: number): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x9e3779b1);
  }
  return (hash >>> 8) % parts;
}

/** Of long values, it shows the part where they begin to differ. */
function describeChange(before: string | null, after: string | null): string {
  let same = 0;
  while (before && after && before[same] === after[same]) same++;
  const [old, changed] = [before, after].map((it) =>
    describeValue(it && same > 40 ? `…${it.slice(same - 20)}` : it)
  );
  return `${old} would become ${changed}`;
}
