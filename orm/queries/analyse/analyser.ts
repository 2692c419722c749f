// The analyser's entry: from the text of a statement to the types of its columns and
// parameters. It reads the tables that the statement names, and analyses its views.
import {
  type Call,
  type Column,
  DatabaseError,
  mask,
  readTable,
  sqlRunner,
  type Table,
  TableName,
} from "../../../conn/internal.ts";
import { NOTHING } from "./facts.ts";
import { loadParser, parse, type Parsed } from "./parse.ts";
import { analyseBody, analyseQuery } from "./query.ts";
import { type Context, type Relation, Scope } from "./scope.ts";
import {
  INTEGER,
  type Parameter,
  REAL,
  type Rows,
  TEXT,
  type Value,
} from "./value.ts";

/** Thrown through the analysis, which starts again once the table is read. */
class UnreadTable {
  constructor(readonly name: TableName) {}
}

/** Analyses statements for one database, whose tables it reads once. */
export class Analyser {
  readonly #relations = new Map<string, Relation | undefined>();

  /**
   * Fills in `parameters`, which stand for `$1`, `$2` and so on. Gives `undefined` for
   * a statement that it cannot follow.
   */
  async analyse(
    call: Call,
    sql: string,
    parameters: readonly Parameter[],
    functions: ReadonlyMap<string, Value>,
    isView = false,
  ): Promise<Rows | undefined> {
    await loadParser();
    let parsed: Parsed | undefined;
    for (;;) {
      try {
        parsed ??= parse(sql, call.dialect);
        return analyseTree(parsed, {
          isSqlite: call.dialect.name === "sqlite",
          isView,
          excludesRows: parsed.excludesRows,
          parameters,
          functions,
          relation: (name, schema) =>
            this.#relation(new TableName(name, schema)),
          query: analyseQuery,
        });
      } catch (error) {
        // Whatever else went wrong, the database may accept the statement.
        if (!(error instanceof UnreadTable)) return undefined;
        // While it is being read it counts as missing, in case a view names itself.
        this.#relations.set(error.name.key, undefined);
        this.#relations.set(error.name.key, await this.#read(call, error.name));
      }
    }
  }

  #relation(name: TableName): Relation | undefined {
    if (!this.#relations.has(name.key)) throw new UnreadTable(name);
    return this.#relations.get(name.key);
  }

  async #read(call: Call, name: TableName): Promise<Relation | undefined> {
    const table = await readTable(call, name).catch((error) => {
      // The database will say what is wrong with the table, and where it is named.
      if (error instanceof DatabaseError && error.kind === "other") {
        return undefined;
      }
      throw error;
    });
    if (!table) return undefined;
    const { isView, isVirtual, hasTriggers } = table;
    const columns = isView
      ? await this.#viewColumns(call, table)
      // The columns of a full-text table have no declared type.
      : table.columns.map((it) =>
        isVirtual && !it.type ? { ...it, ...TEXT } : it
      );
    const [type, ...builtIn] = call.dialect.name === "sqlite"
      ? [INTEGER, "rowid", "oid", "_rowid_"] as const
      : [TEXT, "ctid", "xmin", "xmax"] as const;
    const hidden = [
      ...isView
        ? []
        : builtIn.map((name) => ({ ...type, name, nullable: false })),
      ...isVirtual ? [{ ...REAL, name: "rank", nullable: true }] : [],
    ];
    return { columns, hidden, isView, altersWrites: isView || hasTriggers };
  }

  /** No catalog says which columns of a view are NOT NULL, and SQLite's lacks types. */
  async #viewColumns(call: Call, view: Table): Promise<Column[]> {
    const { dialect } = call;
    const text = await dialect.viewSql(sqlRunner(call), view);
    const header =
      /^CREATE\b[^]*?\bAS\b/i.exec(mask(text, dialect.syntax))?.[0] ?? "";
    const rows = await this.analyse(
      call,
      text.slice(header.length),
      [],
      new Map(),
      true,
    );
    const found = rows?.isOpen || rows?.columns.length !== view.columns.length
      ? []
      : rows.columns;
    return view.columns.map((column, i) => {
      const { type, nullable = true } = found[i] ?? {};
      const isKnown = dialect.name !== "sqlite" ||
        !found[i] && column.type !== "";
      const best = isKnown ? preferAnalysed(type, column) : type;
      const { kind, isArray, dimensions, enumLabels, castType } = best ?? {};
      const own = {
        kind,
        isArray,
        dimensions,
        enumLabels,
        castType,
        type: best?.type,
      };
      return { ...column, ...own, nullable } as Column;
    });
  }
}

/**
 * PostgreSQL knows each type, but the analyser's is better where they agree: a `count`
 * is no larger than a number can be. It also knows a `numeric` that comes from no
 * column of that type, as an average does, and that SQLite has as a plain number.
 */
export function preferAnalysed(
  analysed: Value["type"],
  described: NonNullable<Value["type"]>,
): NonNullable<Value["type"]> {
  if (!analysed || analysed.isArray !== described.isArray) return described;
  const { kind } = analysed;
  const isNumber = kind === "integer" || kind === "real";
  if (described.kind === "other") {
    return { ...described, dimensions: analysed.dimensions };
  }
  return kind === described.kind || isNumber && described.kind === "numeric"
    ? analysed
    : described;
}

/** A parameter's type may show only after a column has used it, so it runs twice. */
function analyseTree({ tree }: Parsed, context: Context): Rows {
  const run = (): Rows => {
    for (const it of context.parameters) it.uses = it.nullableWrites = 0;
    return analyseBody(tree, new Scope(context), NOTHING);
  };
  const rows = run();
  if (context.parameters.length === 0) return rows;
  for (const it of context.parameters) {
    it.nullable ??= it.isTested || it.uses > 0 && it.nullableWrites >= it.uses;
  }
  return run();
}
