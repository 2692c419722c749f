// Reading the schema of an SQLite file.
import { isSerial, quoteName } from "../../../conn/internal.ts";
import type { Batch } from "../database.ts";
import {
  type Column,
  type ForeignKey,
  type Index,
  label,
  named,
  quoteNames,
  type Schema,
  type Table,
} from "../schema.ts";
import {
  hasContentOption,
  readIndexDefinition,
  readTableDefinition,
  type TableDefinition,
} from "./definitions.ts";

type Query = (sql: string, values?: unknown[]) => Promise<Batch>;

/** A row of `sqlite_master`. */
interface Entry {
  /** "table", "virtual", "shadow", "view", "index" or "trigger". */
  readonly type: string;
  readonly name: string;
  readonly table: string;
  readonly sql: string;
  readonly hasRowid: boolean;
}

export async function readSchema(query: Query): Promise<Schema> {
  const rows = await query(
    `SELECT coalesce(list.type, m.type) AS type, m.name, tbl_name, sql, wr
     FROM sqlite_master AS m LEFT JOIN pragma_table_list AS list
       ON m.type = 'table' AND list.schema = 'main' AND list.name = m.name
     ORDER BY m.name`,
  ) as string[][];
  const all = rows.map(([type, name, table, sql, wr]): Entry => (
    { type, name, table, sql, hasRowid: !wr }
  ));
  const counters = new Map(
    named(all, "sqlite_sequence") && await query(
      "SELECT name, CAST(seq AS integer) AS last FROM sqlite_sequence",
    ) as [string, number | null][],
  );
  const entries = all.filter((it) => !/^sqlite_/i.test(it.name));
  const tables: Table[] = [];
  for (const entry of entries.filter((it) => isUsersTable(it, entries))) {
    const last = BigInt(counters.get(entry.name) ?? 0);
    tables.push(await readTable(query, entry, entries, last));
  }
  const others = entries.flatMap(({ type, name, table }) =>
    type === "view"
      ? label(type, name)
      : type === "virtual"
      ? `${label("virtual table", name)}, with its rows`
      : type === "trigger"
      ? label(type, name, table)
      : []
  );
  return {
    tables: tables.map((table) => ({
      ...table,
      foreignKeys: table.foreignKeys.map((it) => withParent(it, tables)),
    })),
    others: others.sort(),
  };
}

/**
 * SQLite tells the inner ("shadow") tables of a full-text index by their names alone.
 * But an index with the option `content` has made no `<index>_content`, and not every
 * index has a `_docsize` or a `_stat`.
 */
function isUsersTable(
  { type, name, sql }: Entry,
  entries: readonly Entry[],
): boolean {
  if (type !== "shadow") return type === "table";
  if (/_(?:docsize|stat)$/i.test(name)) {
    return !/id INTEGER PRIMARY KEY, (?:sz|size|value) BLOB\b/.test(sql);
  }
  const owner = named(entries, name.replace(/_content$/i, ""));
  return owner?.type === "virtual" && hasContentOption(owner.sql);
}

async function readTable(
  query: Query,
  { name, sql, hasRowid }: Entry,
  entries: readonly Entry[],
  last: bigint,
): Promise<Table> {
  const definition = readTableDefinition(sql);
  const rows = await query(
    `SELECT name, type, \`notnull\`, dflt_value, pk, hidden
     FROM pragma_table_xinfo($1, 'main') ORDER BY cid`,
    [name],
  ) as [string, string, number, string | null, number, number][];
  const key = rows.filter((it) => it[4] > 0).sort((a, b) => a[4] - b[4])
    .map((it) => it[0]);
  const listed = await query(
    "SELECT name, `unique`, origin FROM pragma_index_list($1, 'main') ORDER BY name",
    [name],
  ) as [string, number, string][];
  // A primary key has an index unless it is the rowid.
  const keyIsRowid = key.length === 1 && !listed.some((it) => it[2] === "pk");
  const columns = rows.map(
    ([name, type, notNull, defaultSql, keyPlace, hidden]): Column => {
      const isRowid = keyIsRowid && keyPlace > 0;
      const isCounted = isRowid || isSerial(type) && defaultSql === null;
      return {
        name,
        quoted: quoteName(name),
        type,
        notNull: !!notNull || isRowid,
        default: /^\(?null\)?$/i.test(defaultSql ?? "") ? null : defaultSql,
        isGenerated: hidden > 1,
        counter: isCounted ? { last: isRowid ? last : 0n } : undefined,
      };
    },
  );

  const indexes: Index[] = [];
  for (const [index, isUnique, origin] of listed) {
    if (origin === "c") {
      const { sql } = entries
        .find((it) => it.type === "index" && it.name === index)!;
      const parts = readIndexDefinition(sql);
      indexes.push({ name: index, isUnique: !!isUnique, ...parts });
    } else if (origin === "u") {
      const names = await query(
        "SELECT name FROM pragma_index_info($1, 'main') ORDER BY seqno",
        [index],
      ) as string[][];
      const parts = names
        .map(([it]) => ({ sql: quoteNames(it), isDescending: false }));
      indexes.push({ isUnique: true, parts });
    }
  }
  const quoted = `main.${quoteName(name)}`;
  return {
    name,
    quoted,
    from: quoted,
    columns,
    key,
    foreignKeys: await readForeignKeys(query, name, definition),
    indexes,
    checks: definition.checks,
    triggers: entries
      .filter((it) =>
        it.type === "trigger" && it.table.toLowerCase() === name.toLowerCase()
      ).map((it) => it.name),
    others: definition.clauses.map((it) => label(it.kind, it.name, name)),
    hasAutoincrement: definition.hasAutoincrement,
    rowid: keyIsRowid
      ? quoteName(key[0])
      : hasRowid
      ? ["rowid", "_rowid_", "oid"].find((it) => !named(columns, it))
      : undefined,
  };
}

async function readForeignKeys(
  query: Query,
  table: string,
  definition: TableDefinition,
): Promise<ForeignKey[]> {
  // The pragma numbers them from the last to the first.
  const rows = await query(
    `SELECT id, \`table\`, \`from\`, \`to\`, on_update, on_delete
     FROM pragma_foreign_key_list($1, 'main') ORDER BY id DESC, seq`,
    [table],
  ) as string[][];
  return [...new Set(rows.map(([id]) => id))].map((id, i) => {
    const own = rows.filter((it) => it[0] === id);
    const [, parent, , , onUpdate, onDelete] = own[0];
    const { name, isDeferred } = definition.foreignKeys[i] ?? {};
    return {
      name,
      columns: own.map((it) => it[2]),
      parent,
      parentColumns: own.flatMap((it) => it[3] ?? []),
      clauses: ` ON UPDATE ${onUpdate} ON DELETE ${onDelete}` +
        (isDeferred ? " DEFERRABLE INITIALLY DEFERRED" : ""),
    };
  });
}

/** A key may spell its parent in another case, and leave out that table's key. */
function withParent(key: ForeignKey, tables: readonly Table[]): ForeignKey {
  const parent = named(tables, key.parent);
  if (!parent) return key;
  const parentColumns = key.parentColumns.length > 0
    ? key.parentColumns
    : parent.key;
  return { ...key, parent: parent.name, parentColumns };
}
