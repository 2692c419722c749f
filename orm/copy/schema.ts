// The description of a database, in enough detail to build its tables again.
import { POSTGRES_SYNTAX } from "../../conn/internal.ts";

/** The tables of a database, and all else that it has. */
export interface Schema {
  readonly tables: readonly Table[];
  /** What no copy carries over, each as its `label`. */
  readonly others: readonly string[];
}

export interface Table {
  readonly name: string;
  /** The name for SQL, with its schema. */
  readonly quoted: string;
  /** What follows FROM to read this table's own rows. */
  readonly from: string;
  readonly columns: readonly Column[];
  /** The names of the primary key's columns. */
  readonly key: readonly string[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly indexes: readonly Index[];
  readonly checks: readonly Check[];
  /** The names of the triggers that can fire on it. */
  readonly triggers: readonly string[];
  /** What a table that is created for this one lacks, each as its `label`. */
  readonly others: readonly string[];
  /** SQLite: the name of its rowid, for SQL. A key that is the rowid comes first. */
  readonly rowid?: string;
  /** SQLite: whether the ids of deleted rows stay used up. */
  readonly hasAutoincrement?: boolean;
  /** PostgreSQL: whether the role may alter it, and whether it may lock it. */
  readonly isOwned?: boolean;
  readonly isLockable?: boolean;
}

export interface Column {
  readonly name: string;
  readonly quoted: string;
  /**
   * On SQLite as it is declared. On PostgreSQL the catalog's short name of what a
   * domain stands for, as in `int4` or `varchar(20)[]`.
   */
  readonly type: string;
  /** PostgreSQL: the values of an enum. */
  readonly labels?: readonly string[];
  readonly notNull: boolean;
  /** The SQL of the default. */
  readonly default: string | null;
  readonly isGenerated: boolean;
  /** Set if the database numbers the rows in it. */
  readonly counter?: Counter;
}

export interface Counter {
  /** The highest number that it is known to have given out. */
  readonly last: bigint;
  /** PostgreSQL: the name of the sequence, for SQL. */
  readonly sequence?: string;
}

export interface ForeignKey {
  readonly name?: string;
  readonly columns: readonly string[];
  /** The name of the table that it refers to. */
  readonly parent: string;
  readonly parentColumns: readonly string[];
  /** Its ON DELETE, ON UPDATE and DEFERRABLE clauses, which both databases take. */
  readonly clauses: string;
  /** PostgreSQL: the partition that has it, if not the whole table, for SQL. */
  readonly partition?: string;
}

export interface Index {
  /** Missing for a UNIQUE constraint of SQLite's. */
  readonly name?: string;
  readonly isUnique: boolean;
  /** Each is a column or an expression, in the database's own SQL. */
  readonly parts: readonly { sql: string; isDescending: boolean }[];
  readonly where?: string;
}

export interface Check {
  readonly name?: string;
  readonly sql: string;
  /** PostgreSQL: its column, if it has just one. */
  readonly column?: string;
}

/** What messages call a thing, as in `trigger "audit" of "sale"`. */
export function label(kind: string, name: string, table?: string): string {
  return `${kind} "${name}"${table === undefined ? "" : ` of "${table}"`}`;
}

/** The one with this name, or else the only one that has it in another case. */
export function named<T extends { readonly name: string }>(
  all: readonly T[],
  name: string,
): T | undefined {
  const exact = all.find((it) => it.name === name);
  if (exact) return exact;
  const lower = name.toLowerCase();
  const alike = all.filter((it) => it.name.toLowerCase() === lower);
  return alike.length === 1 ? alike[0] : undefined;
}

/** The columns by which a message points at a row. */
export function namingColumns(table: Table): readonly Column[] {
  return table.key.length > 0
    ? table.key.map((name) => named(table.columns, name)!)
    : table.columns.slice(0, 3);
}

/** Lists names in double quotes, which both databases take in a definition. */
export function quoteNames(...names: readonly string[]): string {
  return names.map(POSTGRES_SYNTAX.quote).join(", ");
}
