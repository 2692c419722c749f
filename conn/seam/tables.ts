// The description of a table, which each database's catalog.ts fills in.

/** The family of a column's declared type. It decides how values are converted. */
export type ColumnKind =
  | "integer"
  | "real"
  | "numeric"
  | "text"
  | "boolean"
  | "timestamp"
  | "date"
  | "json"
  | "blob"
  | "other";

/** What decides how a value is converted. */
export interface ColumnType {
  /** The declared type, in the database's spelling. */
  readonly type: string;
  /** For an array, the kind of its elements. */
  readonly kind: ColumnKind;
  readonly isArray: boolean;
}

/** What decides the TypeScript type of a value that is not NULL. */
export interface ValueType extends ColumnType {
  /** How many dimensions an array is declared with, or 0 if that is not known. */
  readonly dimensions: number;
  /** The values of an enum, or of the elements of an array of one. */
  readonly enumLabels?: readonly string[];
  /** PostgreSQL: the type to cast text to, with no length that could cut it. */
  readonly castType?: string;
}

/** A column of a table or a view. */
export interface Column extends ValueType {
  readonly name: string;
  /** The name in quotes, for SQL. */
  readonly quoted: string;
  readonly nullable: boolean;
  /** The SQL of the default. */
  readonly default: string | null;
  /** Whether it gets the next number when an insert leaves it out. */
  readonly isAutoNumbered: boolean;
  /** Whether leaving it out of an insert may differ from giving it NULL. */
  readonly hasDefault: boolean;
  /** Whether the database computes it and refuses a value for it. */
  readonly isGenerated: boolean;
  /** Whether its default can fail, or make a row fail a check or a policy. */
  readonly isChecked: boolean;
  /** The expression to compare and sort by: the name, perhaps with a cast. */
  readonly comparable: string;
  /** PostgreSQL's `json`: a condition that holds where that cast could fail. */
  readonly mayFailCast?: string;
  /** PostgreSQL: whether the role may not name that type, and so not cast to it. */
  readonly isTypeHidden?: boolean;
  /** PostgreSQL: whether the role may not read it, even in an UPDATE. */
  readonly isUnreadable?: boolean;
  /** PostgreSQL: a cast for the placeholder of a value that is written to it. */
  readonly writeCast?: string;
  /** PostgreSQL: for RETURNING, moves its sequence past a value that was given. */
  readonly advanceSequence?: string;
  /** SQLite: selects the next number of a `serial`, which SQLite does not fill. */
  readonly nextNumberQuery?: string;
  /** SQLite: whether it is a key column that would accept NULL all the same. */
  readonly needsNullCheck?: boolean;
}

/** A table or a view, as it is listed. */
export interface ListedTable {
  readonly name: string;
  readonly isView: boolean;
}

/** A table or a view, in full. */
export interface Table extends ListedTable {
  /**
   * The name in quotes, for SQL. It has a schema only if one was asked for, so that
   * it means what the same name in raw SQL would mean.
   */
  readonly quoted: string;
  /** PostgreSQL: the schema in which it was found. */
  readonly schema?: string;
  readonly columns: readonly Column[];
  /** SQLite: the rowid of a virtual table, which can be named but `*` leaves out. */
  readonly hiddenColumns?: readonly Column[];
  readonly primaryKey: readonly Column[];
  /** The sets of columns that are unique in the whole table. */
  readonly uniques: readonly {
    readonly names: readonly string[];
    /** PostgreSQL's NULLS NOT DISTINCT. */
    readonly nullsAreEqual?: boolean;
  }[];
  /** Whether the database's own triggers or rules can change what a write does. */
  readonly hasTriggers: boolean;
  readonly hasOnConflict: boolean;
  /** PostgreSQL: whether a DEFERRABLE constraint bars ON CONFLICT without columns. */
  readonly hasDeferrableUnique?: boolean;
  /** Whether an INSERT may have RETURNING, which a role or a rule can forbid. */
  readonly canReturnKey: boolean;
  /** SQLite: the verbs that a view's triggers carry out, which it does not count. */
  readonly uncountedWrites?: readonly string[];
  /** SQLite: whether the key is the rowid, which needs no RETURNING to be known. */
  readonly keyIsRowid: boolean;
  /** SQLite: whether a write that fails may keep its earlier rows, as FAIL asks. */
  readonly keepsFailedWrites?: boolean;
  /**
   * SQLite: a query that gives a row if one INSERT of several rows does what one for
   * each would. Another connection can change that, so ask in the write's transaction.
   */
  readonly multiRowCheck?: string;
  /** SQLite: whether a module keeps its rows, as for FTS5. */
  readonly isVirtual?: boolean;
  /** PostgreSQL: missing where rows must be written one by one. */
  readonly bulk?: BulkSql;
}

/** The SQL for writing many rows in one statement. */
export interface BulkSql {
  /**
   * A FROM item with a row for each place in the lists, of which each of `columns`
   * has one: `mortise_0`, `mortise_1` and so on, and `mortise_place`, from 0.
   */
  rows(columns: readonly Column[], placeholders: readonly string[]): string;
  /** A true condition, for the WHERE of an INSERT that uses `notedPlace`. */
  readonly notePlace: string;
  /** A row's place, for the RETURNING of an INSERT, which cannot see its FROM. */
  readonly notedPlace: string;
}

/** What messages call a column. */
export function columnLabel(column: string, table: string): string {
  return `the column "${column}" of "${table}"`;
}

/** The columns that identify a row: the primary key, else one called `id`. */
export function keyOf(table: Table): readonly Column[] {
  if (table.primaryKey.length > 0) return table.primaryKey;
  return table.columns.filter((column) => column.name === "id");
}
