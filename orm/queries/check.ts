// Checking one query with the database, and settling the types of its parameters and
// columns from what the analyser, the database and the annotations say.
import {
  applyEdits,
  type Call,
  DatabaseError,
  type Edit,
  findParameters,
  listNames,
  mask,
  offsetBefore,
  spanOf,
  Statement,
  type StatementTypes,
  translate,
  type ValueType,
} from "../../conn/internal.ts";
import type { Typed } from "../typegen/column_types.ts";
import { type Analyser, preferAnalysed } from "./analyse/analyser.ts";
import { Parameter, type Rows, TEXT, type Value } from "./analyse/value.ts";
import {
  type Annotation,
  exampleOf,
  readAnnotations,
  type Subject,
} from "./annotations.ts";
import { QueryError, type WrittenQuery } from "./file.ts";
import { locate } from "./locate.ts";
import { findForeign, respell, toName } from "./parameters.ts";

/** A query that the database has accepted. Its parameters are all written `:name`. */
export interface CheckedQuery extends WrittenQuery {
  /** A list has the type of its items. */
  readonly params: readonly (Typed & { readonly isList: boolean })[];
  readonly columns: readonly Typed[];
  /** Whether the analyser could follow it. If not, its columns are all nullable. */
  readonly isAnalysed: boolean;
}

/** The database's refusal. A suggestion can be looked up once its transaction is over. */
export class Refusal extends QueryError {}

/** `call` must be in a transaction of its own, which a refusal fails. */
export async function checkQuery(
  call: Call,
  analyser: Analyser,
  written: WrittenQuery,
): Promise<CheckedQuery> {
  const { syntax } = call.dialect;
  const annotations = readAnnotations(written.comments);
  const foreign = findForeign(written.sql, syntax);
  const respelled = respell(written.sql, foreign);
  const sql = applyEdits(written.sql, respelled);
  const inFile = (offset: number): number =>
    written.offset + offsetBefore(respelled, offset);

  const uses = findParameters(sql, syntax);
  const names = [...new Set(uses.map((it) => it.name))];
  const has = (name: string, role: string): boolean =>
    uses.some((it) => it.name === name && it.role === role);
  const firstUse = (name: string): number =>
    inFile(uses.find((it) => it.name === name)!.start);
  const forAnalysis = applyEdits(
    sql,
    uses.map((use) => {
      const text = ` $${names.indexOf(use.name) + 1} `;
      return {
        ...use,
        text: use.role === "list"
          ? `${use.isNegated ? "NOT " : ""}IN (${text})`
          : text,
      };
    }),
  );
  const analyse = async (finalNames: readonly string[]) => {
    const parameters = names.map((name, i) => {
      const parameter = new Parameter(has(name, "list"));
      const annotation = annotations.param.get(finalNames[i]);
      parameter.isTested = has(name, "null test") ||
        foreign.some((it) => it.name === name && it.nullable);
      if (!annotation) return parameter;
      const type = parameter.isList
        ? itemOf(annotation.type!)
        : annotation.type;
      return Object.assign(parameter, {
        type,
        isGuessed: false,
        nullable: annotation.nullable,
      });
    });
    const rows = await analyser.analyse(
      call,
      forAnalysis,
      parameters,
      annotations.function,
    );
    return { parameters, rows: rows?.isOpen ? undefined : rows };
  };
  let { parameters, rows } = await analyse(names);
  const numbered = new Set(
    foreign.filter((it) => it.isNumbered).map((it) => it.name),
  );
  const finalNames = betterNames(names, numbered, parameters);
  if (numbered.size > 0 && annotations.param.size > 0) {
    ({ parameters, rows } = await analyse(finalNames));
  }
  const mixed = names.find((it) => has(it, "list") && has(it, "value"));
  if (mixed !== undefined) {
    throw new QueryError(
      `:${mixed} is the list of an IN, and cannot be a single value too`,
      firstUse(mixed),
    );
  }

  const givesRows = written.returns !== "exec";
  const described = await describe(
    call,
    sql,
    annotations.function,
    givesRows && !rows,
    inFile,
  );
  const params = parameters.map((parameter, i) => {
    const name = finalNames[i];
    const { isList, nullable = parameter.isTested } = parameter;
    const given = described.parameters.get(names[i]);
    const type = given && !annotations.param.has(name)
      ? preferAnalysed(parameter.type, isList ? itemOf(given) : given)
      : parameter.type;
    if (type) return { ...type, name, nullable, isList };
    throw unknownType("param", name, nullable, firstUse(names[i]));
  });
  const columns = givesRows
    ? settleColumns(written, rows, described.columns, annotations.column)
    : [];
  checkUsed(annotations.param, finalNames, "parameter");
  checkUsed(annotations.column, columns.map((it) => it.name), "column");
  const renamed = new Map(names.map((name, i) => [name, finalNames[i]]));
  return {
    ...written,
    sql: applyEdits(written.sql, respell(written.sql, foreign, renamed)),
    params,
    columns,
    isAnalysed: rows !== undefined,
  };
}

function itemOf(type: ValueType): ValueType {
  return { ...type, isArray: false };
}

/** Names each numbered parameter after what it stands by, such as its column. */
function betterNames(
  names: readonly string[],
  numbered: ReadonlySet<string>,
  parameters: readonly Parameter[],
): string[] {
  const taken = new Set(names.filter((it) => !numbered.has(it)));
  return names.map((name, i) => {
    if (!numbered.has(name)) return name;
    const base = toName(parameters[i].hint || name);
    let better = base;
    for (let n = 2; taken.has(better); n++) better = `${base}_${n}`;
    taken.add(better);
    return better;
  });
}

/** Has the database prepare the query as it will run. */
async function describe(
  call: Call,
  sql: string,
  functions: ReadonlyMap<string, Value>,
  needsColumns: boolean,
  inFile: (offset: number) => number,
): Promise<
  { parameters: Map<string, ValueType>; columns: StatementTypes["columns"] }
> {
  const { dialect, transaction } = call;
  const { edits, placeholders } = translate(sql, dialect, () => false);
  if (dialect.name === "sqlite") {
    edits.push(...standIns(mask(sql, dialect.syntax), functions));
  }
  const statement = new Statement(
    applyEdits(sql, edits),
    dialect.syntax,
    "names",
  );
  if (statement.controlsTransaction) {
    throw new QueryError(
      "A query cannot begin or end a transaction. Use transaction(fn)",
      inFile(0),
    );
  }
  const { session } = transaction!;
  const found = await session.describe(statement, false).catch(
    async (error) => {
      if (!(error instanceof DatabaseError) || error.kind !== "other") {
        throw error;
      }
      // SQLite's placeholders are as long as `$n`, so the offsets agree.
      const offset = await locate(call, statement.sql, error);
      const message = error.message.replace(/parameter \$(\d+)/, (_, n) => {
        const { name } = placeholders[n - 1];
        return `:${name}. Write CAST(:${name} AS text), with its type`;
      });
      throw new Refusal(message, inFile(offsetBefore(edits, offset)));
    },
  );
  const parameters = new Map<string, ValueType>();
  found.parameters?.forEach((type, i) => {
    if (placeholders[i].role !== "null test") {
      parameters.set(placeholders[i].name, type);
    }
  });
  const asksAgain = needsColumns && !found.columns;
  const { columns } = asksAgain
    ? await session.describe(statement, true).catch(() => found)
    : found;
  return { parameters, columns };
}

/**
 * The functions that the program defines do not exist while the command runs. So
 * SQLite's `char`, which takes any arguments, stands in for each annotated one.
 */
function standIns(
  masked: string,
  functions: ReadonlyMap<string, Value>,
): Edit[] {
  return [...masked.matchAll(/\b\w+(?=\s*\()/g)]
    .filter(([name]) => functions.has(name.toLowerCase()))
    .map((match) => ({ ...spanOf(match), text: "char" }));
}

function settleColumns(
  { name: query, returns, offset, headerOffset }: WrittenQuery,
  rows: Rows | undefined,
  described: StatementTypes["columns"],
  annotations: ReadonlyMap<string, Annotation>,
): Typed[] {
  const agrees = rows &&
    (!described || described.length === rows.columns.length);
  const names = agrees
    ? rows.columns.map((it, i) => it.label?.name || `column_${i + 1}`)
    : described?.map((it, i) =>
      it.name === "?column?" ? `column_${i + 1}` : it.name
    ) ??
      [...annotations.keys()];
  if (names.length === 0) {
    const advice = agrees || described
      ? "Add RETURNING, or use :exec"
      : `Name each of its columns, in order, like ${
        exampleOf("column", "name")
      }`;
    throw new QueryError(
      `${query} is :${returns}, but has no columns that are known. ${advice}`,
      headerOffset,
    );
  }
  return names.map((name, i) => {
    if (names.indexOf(name) < i) {
      throw new QueryError(
        `Two columns are called ${
          JSON.stringify(name)
        }. Give one of them an alias`,
        offset,
      );
    }
    const annotation = annotations.get(name);
    const value: Value = annotation ??
      (agrees ? rows.columns[i] : { nullable: true });
    const given = described?.[i].type;
    // PostgreSQL takes a lone parameter for text, and so a lone NULL.
    const isSettled = annotation ||
      value.parameters && value.type && given?.kind === "text";
    const type = given && !isSettled
      ? preferAnalysed(value.type, given)
      : value.type ?? (value.isUntyped && TEXT);
    if (type) return { ...type, name, nullable: value.nullable };
    throw unknownType("column", name, value.nullable, offset);
  });
}

function unknownType(
  subject: Subject,
  name: string,
  nullable: boolean,
  offset: number,
): QueryError {
  const what = subject === "param"
    ? `:${name}`
    : `the column ${JSON.stringify(name)}`;
  return new QueryError(
    `The type of ${what} is not known. Under the header, add a line with its type like ${
      exampleOf(subject, name, nullable)
    }`,
    offset,
  );
}

function checkUsed(
  annotations: ReadonlyMap<string, Annotation>,
  names: readonly string[],
  what: string,
): void {
  for (const [name, { offset }] of annotations) {
    if (names.includes(name)) continue;
    const known = names.length > 0 ? `. It has ${listNames(names)}` : "";
    throw new QueryError(
      `The query has no ${what} ${JSON.stringify(name)}${known}`,
      offset,
    );
  }
}
