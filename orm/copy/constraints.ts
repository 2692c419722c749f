// The SQL of the keys and indexes of a new table, and the check of foreign keys.
// Both databases take all of it.
import type { Database } from "./database.ts";
import { type ExpressionContext, portableExpression } from "./expressions.ts";
import { describeRow, describeValue, type Report } from "./report.ts";
import {
  type Check,
  type ForeignKey,
  type Index,
  label,
  named,
  namingColumns,
  quoteNames,
  type Table,
} from "./schema.ts";

export function checkLabel({ name, sql }: Check, table: Table): string {
  return label("check", name ?? sql.replace(/\s+/g, " "), table.name);
}

export function indexLabel(index: Index, table: Table): string {
  const name = index.name ?? index.parts.map((it) => it.sql).join(", ");
  return label(index.isUnique ? "unique index" : "index", name, table.name);
}

export function foreignKeyLabel(key: ForeignKey, table: Table): string {
  return label("foreign key", key.name ?? key.columns.join(", "), table.name);
}

/** What follows the table's name in CREATE INDEX, if the index can be carried over. */
export function indexSql(
  { parts, where }: Index,
  context: ExpressionContext,
): string | undefined {
  const terms = parts.map((it) => portableExpression(it.sql, context));
  const condition = where && portableExpression(where, context);
  if (terms.includes(undefined) || where && !condition) return undefined;
  const list = terms.map((term, i) =>
    (/^"(?:[^"]|"")*"$/.test(term!) ? term : `(${term})`) +
    (parts[i].isDescending ? " DESC" : "")
  );
  return `(${list.join(", ")})${condition ? ` WHERE ${condition}` : ""}`;
}

/** The definition of a foreign key, if there is a `parent` with the columns that it names. */
export function foreignKeySql(
  key: ForeignKey,
  parent: Table | undefined,
  parentSql: string,
): string | undefined {
  const columns = key.parentColumns
    .map((name) => parent && named(parent.columns, name)?.name);
  if (columns.length === 0 || columns.includes(undefined)) return undefined;
  return `FOREIGN KEY (${
    quoteNames(...key.columns)
  }) REFERENCES ${parentSql} (${
    quoteNames(...columns as string[])
  })${key.clauses}`;
}

/** Reports the rows of `table` that refer to no row of `parent`, and says if there are any. */
export async function findOrphans(
  db: Database,
  table: Table,
  key: ForeignKey,
  parent: Table,
  report: Report,
): Promise<boolean> {
  const columns = key.columns.map((it) => named(table.columns, it)!);
  const naming = namingColumns(table);
  const matches = key.parentColumns.map((name, i) =>
    `p.${named(parent.columns, name)?.quoted} = c.${columns[i].quoted}`
  );
  const selected = [...naming, ...columns]
    .map((it, i) => `c.${it.quoted} AS c${i}`);
  const [first] = await db.query(
    `SELECT count(*) OVER () AS total, ${selected} FROM ${table.from} AS c
     WHERE ${columns.map((it) => `c.${it.quoted} IS NOT NULL`).join(" AND ")}
       AND NOT EXISTS (
         SELECT 1 FROM ${parent.from} AS p WHERE ${matches.join(" AND ")})
     LIMIT 1`,
  );
  if (!first) return false;
  const [total, ...values] = first;
  const referred = values.slice(naming.length).map(describeValue).join(", ");
  report.problem(table.name, key.columns.join(", "), () => ({
    row: describeRow(naming, values),
    reason: `${referred} refers to no row of "${parent.name}"`,
  }), Number(total));
  return true;
}

/** `name`, or else that with a number, so that it is not yet among `taken`. */
export function freeName(name: string, taken: Set<string>): string {
  let free = name;
  for (let i = 2; taken.has(free.toLowerCase()); i++) free = `${name}_${i}`;
  taken.add(free.toLowerCase());
  return free;
}
