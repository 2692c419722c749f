// The names that an expression can see, and what a query's clauses tell each other.
import type { Column, ValueType } from "../../../conn/internal.ts";
import { Fact, type Known, NOTHING } from "./facts.ts";
import { type Node, NotUnderstood } from "./parse.ts";
import type { Label, Parameter, Rows, Value } from "./value.ts";

/** A table or a view of the database. */
export interface Relation {
  readonly columns: readonly Column[];
  /** Columns that `*` leaves out, such as SQLite's rowid. */
  readonly hidden: readonly Pick<
    Column,
    "name" | "nullable" | keyof ValueType
  >[];
  /** Whether a write may store, or return, other values than it was given. */
  readonly altersWrites: boolean;
  readonly isView: boolean;
}

/** What all scopes of one statement share. */
export interface Context {
  readonly isSqlite: boolean;
  /** Whether the text is a view's, in which PostgreSQL spells out its own casts. */
  readonly isView: boolean;
  readonly excludesRows: boolean;
  readonly parameters: readonly Parameter[];
  /** The results of the functions that have an annotation, by lower-case name. */
  readonly functions: ReadonlyMap<string, Value>;
  /** `undefined` for one that the catalog does not list, such as a function. */
  relation(name: string, schema?: string): Relation | undefined;
  /** Analyses a subquery. It is here so that expressions need not import queries. */
  query(node: Node, outer: Scope, known: Known): Rows;
}

/** A column of an item of FROM. */
export interface Slot {
  readonly value: Value & { readonly label: Label };
  readonly isNotNull: Fact;
}

/** An item of FROM, or several that are joined. */
export interface Source {
  /** That the row has a row of this, and not the NULLs of an outer join. */
  readonly isPresent: Fact;
  /** As `*` gives them. */
  readonly columns: readonly Slot[];
  readonly hidden: readonly Slot[];
  /** Whether it has columns that are not known. */
  readonly isOpen: boolean;
  readonly hasRow?: boolean;
}

/** With ROLLUP and its like, what is grouped by may be NULL in a total's row. */
interface GroupingSets {
  /** What every set has: columns, and the texts of other expressions. */
  readonly kept: ReadonlySet<Slot | string>;
  /** What only some have. Each has a fact of its own for not being NULL. */
  readonly rolledUp: ReadonlyMap<Slot | string, Fact>;
}

export class Scope {
  /** The named queries of WITH, each analysed when it is first asked for. */
  readonly queries: Map<string, () => Rows> = new Map();
  readonly tables: Map<string, Source> = new Map();
  /** The items of FROM, whose columns need no table's name. */
  items: readonly Source[] = [];
  /** The expressions of the result by their aliases, where those can be used. */
  aliases: ReadonlyMap<string, Node> | undefined;
  windows: Node[] = [];
  /** What holds for each row that an aggregate sees. */
  rowFacts: Known = NOTHING;
  /** What holds for each row that a window function sees. */
  resultFacts: Known = NOTHING;
  /** Whether an aggregate always has a row to work on. */
  hasRowsInGroup = false;
  groupingSets: GroupingSets | undefined;
  /** How many columns were read here, to tell which query an aggregate is of. */
  reads = 0;
  readonly #expressions = new Map<string, Fact>();

  constructor(readonly context: Context, readonly outer?: Scope) {}

  labelOf({ value, quote_style }: Node): Label {
    const isExact = quote_style && !this.context.isSqlite;
    return { name: value, key: isExact ? value : value.toLowerCase() };
  }

  /** The label of a name that is written exactly, as in the catalog. */
  exactLabel(name: string): Label {
    return this.labelOf({ value: name, quote_style: '"' });
  }

  /** The fact that the expression with this text is not NULL. */
  factFor(text: string): Fact {
    if (!this.#expressions.has(text)) this.#expressions.set(text, new Fact());
    return this.#expressions.get(text)!;
  }

  findQuery(key: string): (() => Rows) | undefined {
    return this.queries.get(key) ?? this.outer?.findQuery(key);
  }

  findTable(key: string): Source | undefined {
    return this.tables.get(key) ?? this.outer?.findTable(key);
  }

  /** Looks in this scope alone. `"unknown"` if it may be here, but is not known. */
  findColumn(key: string, table?: string): Slot | "unknown" | undefined {
    const sources = table === undefined
      ? this.items
      : [this.tables.get(table) ?? []].flat();
    for (const list of ["columns", "hidden"] as const) {
      for (const source of sources) {
        const slot = source[list].find((it) => it.value.label.key === key);
        if (slot) return slot;
      }
    }
    return sources.some((it) => it.isOpen) ? "unknown" : undefined;
  }

  /** The value of one of this scope's columns, where `known` holds. */
  read(slot: Slot, known: Known): Value {
    this.reads++;
    const sets = this.groupingSets;
    const fact = !sets || sets.kept.has(slot)
      ? slot.isNotNull
      : sets.rolledUp.get(slot);
    if (fact) {
      return { ...slot.value, nullable: !known.has(fact), ifNotNull: [fact] };
    }
    throw new NotUnderstood("a column is grouped by under another spelling");
  }

  /** Runs `work` for the rows before they are grouped. */
  beforeGrouping<T>(work: () => T): T {
    const sets = this.groupingSets;
    this.groupingSets = undefined;
    const result = work();
    this.groupingSets = sets;
    return result;
  }
}

/** A source whose rows have these columns. Each call gives it facts of its own. */
export function toSource(
  { columns, isOpen = false, hasRow }: Rows,
  hidden: readonly Value[] = [],
): Source {
  const isPresent = new Fact();
  const toSlot = (
    { type, nullable, label, isUntyped, parameters }: Value,
  ): Slot => {
    const isNotNull = new Fact();
    isNotNull.implies.push(isPresent);
    if (!nullable) isPresent.implies.push(isNotNull);
    label ??= { name: "", key: "" };
    return {
      isNotNull,
      value: { type, nullable, label, isUntyped, parameters },
    };
  };
  return {
    isPresent,
    columns: columns.map(toSlot),
    hidden: hidden.map(toSlot),
    isOpen,
    hasRow,
  };
}

/** `rows` with the column names of an alias such as `t (a, b)`. */
export function renamed(rows: Rows, alias: Node, scope: Scope): Rows {
  const labels = (alias?.columns ?? []).map((it: Node) =>
    scope.labelOf(it.name)
  );
  const known = rows.isOpen && labels.length > 0 ? [] : rows.columns;
  const length = Math.max(labels.length, known.length);
  const columns = Array.from({ length }, (_, i) => ({
    ...known[i] ?? { nullable: true },
    label: labels[i] ?? known[i].label,
  }));
  return { ...rows, columns };
}
