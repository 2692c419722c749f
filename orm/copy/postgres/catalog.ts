// Reading the current schema from PostgreSQL's catalog. A partitioned table counts as
// one table, and each table of an inheritance tree as one of its own.
import type { CopyClient } from "../../../conn/internal.ts";
import {
  type Column,
  type Counter,
  type ForeignKey,
  type Index,
  label,
  quoteNames,
  type Schema,
  type Table,
} from "../schema.ts";
import {
  CHECKS,
  COLUMNS,
  FOREIGN_KEYS,
  INDEXES,
  OTHERS,
  TABLE_OTHERS,
  TABLES,
  TRIGGERS,
  TYPES,
} from "./catalog_queries.ts";

/** Selects the name of each table, for SQL. */
export const LIST_TABLES = `SELECT quoted FROM (${TABLES}) AS listed`;

// deno-lint-ignore no-explicit-any
type CatalogRow = Record<string, any>;

export async function readSchema(client: CopyClient): Promise<Schema> {
  const select = async (sql: string): Promise<CatalogRow[]> => {
    const rows = await client.query(
      `WITH copied AS (${TABLES}) SELECT row_to_json(found) FROM (${sql}) AS found`,
    );
    return rows.map(([json]) => JSON.parse(json!));
  };
  const byTable = async (sql: string) => {
    const groups = new Map<string, CatalogRow[]>();
    for (const row of await select(sql)) {
      if (!groups.get(row.owner)?.push(row)) groups.set(row.owner, [row]);
    }
    return (table: CatalogRow): CatalogRow[] => groups.get(table.oid) ?? [];
  };
  const types = new Map((await select(TYPES)).map((it) => [it.oid, it]));
  const columnsOf = await byTable(COLUMNS);
  const keysOf = await byTable(FOREIGN_KEYS);
  const indexesOf = await byTable(INDEXES);
  const checksOf = await byTable(CHECKS);
  const triggersOf = await byTable(TRIGGERS);
  const othersOf = await byTable(TABLE_OTHERS);
  const others = (await select(OTHERS))
    .map((it) => label(it.kind, it.name, it.owner ?? undefined));

  const tables: Table[] = [];
  for (const table of await select("SELECT * FROM copied ORDER BY name")) {
    const { name, quoted, isOwned, isLockable } = table;
    const lacking = othersOf(table).map((it) => label(it.kind, it.name, name));
    const columns: Column[] = [];
    for (const row of columnsOf(table)) {
      const counter = row.sequence && await readCounter(client, row);
      columns.push({ ...toColumn(row, types, lacking, name), counter });
    }
    const triggers = triggersOf(table).map((it) => it.name as string);
    others.push(...triggers.map((it) => label("trigger", it, name)));
    const indexes = indexesOf(table);
    tables.push({
      name,
      quoted,
      from: table.isPartitioned ? quoted : `ONLY ${quoted}`,
      columns,
      key: indexes.find((it) => it.isPrimary)?.names ?? [],
      foreignKeys: keysOf(table).map(toForeignKey),
      indexes: indexes.filter((it) => !it.isPrimary).map(toIndex),
      checks: checksOf(table)
        .map(({ name, sql, column }) => ({ name, sql, column })),
      triggers,
      others: lacking,
      isOwned,
      isLockable,
    });
  }
  return { tables, others };
}

/** Follows domains and arrays down to a plain type. Notes domains in `lacking`. */
function toColumn(
  row: CatalogRow,
  types: ReadonlyMap<string, CatalogRow>,
  lacking: string[],
  table: string,
): Column {
  let { notNull, spelling, default: defaultSql } = row;
  let isArray = false;
  let type = types.get(row.type)!;
  for (; type.inner; type = types.get(type.inner)!) {
    if (!type.spelling) isArray = true;
    else {
      spelling = type.spelling;
      notNull ||= type.notNull && !isArray;
      defaultSql ??= isArray ? null : type.default;
      if (!type.hasCheck) continue;
      const column = label("column", row.name, table);
      lacking.push(`check of the domain "${type.name}", on the ${column}`);
    }
  }
  const modifiers = /\([\d,-]+\)/.exec(spelling)?.[0] ?? "";
  return {
    name: row.name,
    quoted: quoteNames(row.name),
    type: `${type.name}${modifiers}${isArray ? "[]" : ""}`,
    labels: type.labels ?? undefined,
    notNull,
    default: row.isGenerated || row.sequence ? null : defaultSql,
    isGenerated: row.isGenerated,
  };
}

async function readCounter(
  client: CopyClient,
  { sequence, maySelect }: CatalogRow,
): Promise<Counter> {
  if (!maySelect) return { sequence, last: 0n };
  const [[last]] = await client.query(
    `SELECT last_value::numeric - (NOT is_called)::int FROM ${sequence}`,
  );
  return { sequence, last: BigInt(last!) };
}

function toForeignKey(row: CatalogRow): ForeignKey {
  const { name, columns, parent, parentColumns, partition, definition } = row;
  // What follows the list of the parent's columns, but for what SQLite lacks.
  const clauses = definition.replace(/"(?:[^"]|"")*"/g, "").match(
    / ON (?:UPDATE|DELETE) (?:CASCADE|RESTRICT|SET \w+(?: \()?)| DEFERRABLE| INITIALLY DEFERRED/g,
  ) ?? [];
  return {
    name,
    columns,
    parent,
    parentColumns,
    clauses: clauses.join(""),
    partition: partition ?? undefined,
  };
}

function toIndex({ name, isUnique, parts, where }: CatalogRow): Index {
  return { name, isUnique, parts, where: where ?? undefined };
}
