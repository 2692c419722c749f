// Which table and column of the target gets which of the source.
import { HISTORY_TABLE, listNames } from "../../conn/internal.ts";
import type { Database, TablePair, Target } from "./database.ts";
import { cannotCopy, during, type Report } from "./report.ts";
import { label, named, type Table } from "./schema.ts";

/** Creates the missing tables, and gives all in the order in which to load them. */
export async function planCopy(
  source: Database,
  target: Target,
  report: Report,
): Promise<TablePair[]> {
  const { db } = target;
  const wanted = await during("read the source", () => source.readSchema());
  const found = await during("read the target", () => db.readSchema());
  const present = new Set(found.others.map((it) => it.toLowerCase()));
  report.leftBehind
    .push(...wanted.others.filter((it) => !present.has(it.toLowerCase())));

  const history = named(found.tables, HISTORY_TABLE);
  const hasHistory = history && await hasRows(db, history);
  const tables = wanted.tables
    .filter((it) => !(hasHistory && it.name === HISTORY_TABLE));
  if (tables.length < wanted.tables.length) {
    report.notes.push(`The target keeps its own ${HISTORY_TABLE}`);
  }

  const missing = tables.filter((it) => !named(found.tables, it.name));
  for (const table of missing) {
    if (table.columns.length === 0) throw nothingToWrite(table);
    await during(
      `create the table "${table.name}"`,
      () => target.create(table, tables),
    );
    const computed = table.columns.filter((it) => it.isGenerated).map((it) =>
      label("expression of the generated column", it.name, table.name)
    );
    report.leftBehind.push(...table.others, ...computed);
  }
  const all = missing.length > 0 ? await db.readSchema() : found;
  const unsorted = tables.map((from) => {
    const isCreated = missing.includes(from);
    const to = named(isCreated ? all.tables : found.tables, from.name)!;
    return { from, to, isCreated, columns: pairColumns(from, to, report) };
  });
  assertDistinct(unsorted);
  const pairs = parentsFirst(unsorted);

  await during("prepare the target", () => target.prepare(pairs));
  const filled: string[] = [];
  for (const { from, to, isCreated } of pairs) {
    if (!isCreated && await hasRows(db, to)) filled.push(to.name);
    if (to.triggers.length === 0) continue;
    const triggers = `${listNames(to.triggers)} of "${to.name}"`;
    report.notes.push(`The target's triggers ${triggers} were in force`);
    report.hints.push({
      table: from.name,
      text:
        `If one of the target's triggers is the cause, add it after the copy: ${triggers}`,
    });
  }
  if (filled.length === 0) return pairs;
  throw cannotCopy(
    `the target has rows in ${
      listNames(filled)
    }. A table that it has must be empty: delete them, or drop the table`,
    filled[0],
  );
}

async function hasRows(db: Database, table: Table): Promise<boolean> {
  const rows = await during(
    `read the target's table "${table.name}"`,
    () => db.query(`SELECT 1 FROM ${table.from} LIMIT 1`),
  );
  return rows.length > 0;
}

function pairColumns(
  source: Table,
  target: Table,
  report: Report,
): TablePair["columns"] {
  const pairs = source.columns.flatMap((from) => {
    const to = named(target.columns, from.name);
    if (to) return [{ from, to }];
    if (!from.isGenerated) {
      throw cannotCopy(
        `the target's table "${target.name}" has no column "${from.name}", whose values would be lost. Add the column, or drop the table to have it created`,
        source.name,
      );
    }
    report.leftBehind.push(label("generated column", from.name, source.name));
    return [];
  });
  assertDistinct(pairs);
  if (pairs.every((it) => it.to.isGenerated)) throw nothingToWrite(source);
  return pairs.sort((a, b) => +a.to.isGenerated - +b.to.isGenerated);
}

function nothingToWrite({ name }: Table): Error {
  return cannotCopy(
    `the table "${name}" has no column that takes a value. Add one, or drop the table`,
    name,
  );
}

/** Names that differ only in case can lead to one table or column. */
function assertDistinct(
  pairs: readonly { from: { name: string }; to: { name: string } }[],
): void {
  const taken = new Map<string, string>();
  for (const { from, to } of pairs) {
    if (taken.has(to.name)) {
      throw cannotCopy(
        `both "${
          taken.get(to.name)
        }" and "${from.name}" would go into "${to.name}". Rename one`,
      );
    }
    taken.set(to.name, from.name);
  }
}

/** Puts each table after those that it refers to in the target, circles apart. */
function parentsFirst(pairs: readonly TablePair[]): TablePair[] {
  const byName = new Map(pairs.map((it) => [it.to.name, it]));
  const sorted: TablePair[] = [];
  const visit = (name: string): void => {
    const pair = byName.get(name);
    if (!pair) return;
    byName.delete(name);
    for (const key of pair.to.foreignKeys) visit(key.parent);
    sorted.push(pair);
  };
  for (const { to } of pairs) visit(to.name);
  return sorted;
}
