// Reading the descriptions of tables from SQLite's pragmas.
import type { RunSql } from "../seam/driver.ts";
import type { Column, ListedTable, Table } from "../seam/tables.ts";
import { isSerial, toColumnType } from "./column_types.ts";
import { REPLACED_TYPE } from "./serial_key.ts";
import { quoteName, quoteText } from "./syntax.ts";

/** PostgreSQL's default schema stands for SQLite's, so one config suits both. */
function schemaName(schema: string | undefined): string {
  return schema === undefined || schema === "public" ? "main" : schema;
}

export async function listTables(
  runSql: RunSql,
  schema?: string,
): Promise<ListedTable[]> {
  const rows = await runSql(
    `SELECT name, type FROM pragma_table_list
     WHERE schema = $1 AND type <> 'shadow' AND name NOT GLOB 'sqlite_*'`,
    [schemaName(schema)],
  ) as string[][];
  return rows.map(([name, type]) => ({ name, isView: type === "view" }));
}

type ColumnRow = [
  name: string,
  type: string,
  notNull: number,
  defaultSql: string | null,
  keyPosition: number,
  hidden: number,
];

/** What the columns need to know of their table. */
interface TableFacts {
  readonly quoted: string;
  readonly isView: boolean;
  readonly keyIsRowid: boolean;
  /** Its CREATE statement. */
  readonly sql: string;
}

export async function describeTable(
  runSql: RunSql,
  name: string,
  schema?: string,
): Promise<Table | undefined> {
  // In the order in which SQL looks for a name: temp, main, then attached files.
  const [found] = await runSql(
    `SELECT list.schema, list.type FROM pragma_table_list($1) AS list
     JOIN pragma_database_list AS db ON db.name = list.schema
     WHERE list.name = $1 AND list.schema = coalesce($2, list.schema)
     ORDER BY list.schema = 'temp' DESC, db.seq`,
    [name, schema === undefined ? null : schemaName(schema)],
  ) as [owner: string, type: string][];
  if (!found) return undefined;
  const [owner, type] = found;
  const rows = await runSql(
    `SELECT name, type, "notnull", dflt_value, pk, hidden
     FROM pragma_table_xinfo($1, $2) WHERE hidden <> 1 ORDER BY cid`,
    [name, owner],
  ) as ColumnRow[];
  if (rows.length === 0) return undefined;
  const indexes = await runSql(
    `SELECT list.origin, (
       SELECT json_group_array(name) FROM pragma_index_info(list.name, $2)
     ) AS names
     FROM pragma_index_list($1, $2) AS list WHERE list."unique" AND NOT partial`,
    [name, owner],
  ) as string[][];
  const objects = await runSql(
    `SELECT type = 'trigger', sql FROM ${quoteName(owner)}.sqlite_master
     WHERE tbl_name = $1 COLLATE NOCASE AND type <> 'index' UNION ALL
     SELECT 1, sql FROM sqlite_temp_master
     WHERE tbl_name = $1 COLLATE NOCASE AND type = 'trigger'`,
    [name],
  ) as [isTrigger: number, sql: string][];
  // Any of them may be reached through a trigger or a foreign key.
  const failing = await runSql(
    `SELECT sql FROM ${quoteName(owner)}.sqlite_master WHERE sql LIKE '%FAIL%'
     UNION ALL SELECT sql FROM sqlite_temp_master`,
  ) as string[][];
  const sql = objects.find(([isTrigger]) => !isTrigger)?.[1] ?? "";
  const triggers = objects.filter(([isTrigger]) => isTrigger).map((it) =>
    it[1]
  );

  const [isView, isVirtual] = [type === "view", type === "virtual"];
  // The first column of an R*Tree is its rowid, though no pragma says so.
  const isRtree = isVirtual && /\bUSING\s+rtree/i.test(sql);
  if (isRtree) rows[0][4] = 1;
  const keyRows = rows.filter((row) => row[4] > 0).sort((a, b) => a[4] - b[4]);
  // A primary key has an index unless it is the rowid.
  const keyIsRowid = (type === "table" || isRtree) && keyRows.length === 1 &&
    !indexes.some(([origin]) => origin === "pk");
  const quoted = (schema === undefined ? "" : `${quoteName(owner)}.`) +
    quoteName(name);
  const facts = { quoted, isView, keyIsRowid, sql };
  const columns = rows.map((row) => toColumn(row, facts));
  const rowids = isVirtual && !isRtree
    ? ["rowid", .../\bUSING\s+fts[34]/i.test(sql) ? ["docid"] : []]
      .filter((it) => !rows.some((row) => row[0].toLowerCase() === it))
    : [];
  const insteadOf = triggers.flatMap((it) =>
    /\bINSTEAD\s+OF\s+(\w+)/i.exec(it)?.[1].toUpperCase() ?? []
  );
  return {
    name,
    quoted,
    isView,
    columns,
    hiddenColumns: rowids
      .map((it) => toColumn([it, "integer", 0, null, 0, 0], facts)),
    primaryKey: keyRows.map((row) => columns[rows.indexOf(row)]),
    uniques: [
      ...keyIsRowid ? [[keyRows[0][0]]] : [],
      ...rowids.map((it) => [it]),
      ...indexes.map(([, names]) => JSON.parse(names)),
    ].map((names) => ({ names })),
    keyIsRowid,
    hasTriggers: triggers.length > 0,
    keepsFailedWrites: failing
      .some(([it]) => /(?:\bCONFLICT|\bOR|\()\s*FAIL\b/i.test(it)),
    multiRowCheck: type === "table"
      ? multiRowCheck(name, owner, rows)
      : undefined,
    isVirtual,
    hasOnConflict: !isVirtual,
    canReturnKey: true,
    uncountedWrites: insteadOf,
  };
}

/**
 * Finds the table, unless it has a conflict clause, a trigger, a default that is newer
 * than `columns`, or a foreign key to itself. That key is checked when the statement
 * ends, so a later row could mend it.
 */
function multiRowCheck(
  name: string,
  owner: string,
  columns: ColumnRow[],
): string {
  const withDefault = columns.flatMap(([column, , , defaultSql]) =>
    defaultSql === null ? [] : [quoteText(column)]
  );
  const [table, schema] = [name, owner].map(quoteText);
  const objects = `${quoteName(owner)}.sqlite_master`;
  const isTrigger = `type = 'trigger' AND tbl_name = ${table} COLLATE NOCASE`;
  return `SELECT 1 FROM ${objects}
    WHERE type = 'table' AND name = ${table} COLLATE NOCASE AND rootpage > 0
    AND upper(sql) NOT GLOB '*[^A-Z0-9_]CONFLICT[^A-Z0-9_]*' AND NOT EXISTS (
      SELECT 1 FROM ${objects} WHERE ${isTrigger}
      UNION ALL SELECT 1 FROM sqlite_temp_master WHERE ${isTrigger}
      UNION ALL SELECT 1 FROM pragma_table_info(${table}, ${schema})
        WHERE dflt_value IS NOT NULL AND name NOT IN (${withDefault})
      UNION ALL SELECT 1 FROM pragma_foreign_key_list(${table}, ${schema})
        WHERE "table" = ${table} COLLATE NOCASE
    )`;
}

function toColumn(
  [name, type, notNull, defaultSql, keyPosition, hidden]: ColumnRow,
  table: TableFacts,
): Column {
  const quoted = quoteName(name);
  const isKey = keyPosition > 0;
  const isRowid = isKey && table.keyIsRowid;
  const serial = isSerial(type) && defaultSql === null && !table.isView;
  const isAutoNumbered = serial || isRowid;
  return {
    name,
    ...toColumnType(type),
    type: isRowid ? REPLACED_TYPE.exec(table.sql)?.[1] ?? type : type,
    dimensions: type.split("[").length - 1,
    nullable: !notNull && !isKey && !serial,
    default: defaultSql,
    isAutoNumbered,
    hasDefault: isAutoNumbered || defaultSql !== null || table.isView,
    isGenerated: hidden > 1,
    // No pragma lists checks, but one that uses a column must repeat its name.
    isChecked: /\b(?:CHECK|AS)\b/i.test(table.sql) && (/["`]/.test(name) ||
          table.sql.toLowerCase().split(name.toLowerCase()).length > 2) ||
      !!notNull && /^NULL$/i.test(defaultSql ?? ""),
    quoted,
    comparable: quoted,
    nextNumberQuery: serial
      ? `SELECT max(coalesce(max(${quoted}), 0), 0) + 1 FROM ${table.quoted}`
      : undefined,
    needsNullCheck: (isKey || serial) && !notNull,
  };
}
