// A whole query: its WITH, its set operations and its LIMIT.
import { evaluate } from "./expression.ts";
import type { Known } from "./facts.ts";
import { type Node, NotUnderstood, sortOf } from "./parse.ts";
import { renamed, Scope } from "./scope.ts";
import { analyseSelect } from "./select.ts";
import { expect, INTEGER, oneOf, type Rows, type Value } from "./value.ts";
import { analyseChange, analyseInsert } from "./write.ts";

export function analyseQuery(query: Node, outer: Scope, known: Known): Rows {
  const { body, limit_clause, fetch, order_by } = query;
  const scope = query.with ? addNamedQueries(query.with, outer, known) : outer;
  const sortedBy = order_by?.kind.Expressions?.map((it: Node) => it.expr) ?? [];
  const rows = analyseBody(body, scope, known, sortedBy);
  const { limit = fetch?.quantity, offset } = limit_clause
    ? sortOf(limit_clause)[1]
    : {} as Node;
  const counts = { limit, offset: offset?.value ?? offset };
  for (const [hint, node] of Object.entries(counts)) {
    if (node) expect(evaluate(node, scope, known), { type: INTEGER }, hint);
  }
  return { ...rows, hasRow: rows.hasRow && !limit_clause && !fetch };
}

/** A statement, or one arm of a set operation. */
export function analyseBody(
  node: Node,
  scope: Scope,
  known: Known,
  sortedBy: Node[] = [],
): Rows {
  const [sort, body] = sortOf(node);
  switch (sort) {
    case "Query":
      return analyseQuery(body, scope, known);
    case "Select":
      return analyseSelect(body, sortedBy, scope, known);
    case "Values":
      return analyseValues(body.rows, scope, known);
    case "SetOperation":
      return combine(
        body.op,
        analyseBody(body.left, scope, known),
        analyseBody(body.right, scope, known),
      );
    // After WITH, a write is wrapped once more.
    case "Insert":
      return analyseInsert(body.Insert ?? body, scope, known);
    case "Update":
    case "Delete":
      return analyseChange(body[sort] ?? body, scope, known);
    default:
      throw new NotUnderstood(sort);
  }
}

function analyseValues(rows: Node[], scope: Scope, known: Known): Rows {
  const all = rows.map(({ content }): Rows => ({
    columns: content.map((node: Node, i: number) => ({
      ...evaluate(node, scope, known),
      label: scope.exactLabel(`column${i + 1}`),
    })),
  }));
  return { ...all.reduce((a, b) => combine("Union", a, b)), hasRow: true };
}

function combine(operator: string, left: Rows, right: Rows): Rows {
  if (left.isOpen || right.isOpen) return { columns: [], isOpen: true };
  const columns = left.columns.map((a, i): Value => {
    const b = right.columns[i];
    const nullable = operator === "Union"
      ? a.nullable || b.nullable
      : a.nullable && (operator !== "Intersect" || b.nullable);
    return { ...oneOf([a, b], nullable), label: a.label };
  });
  return { columns };
}

/** Gives the scope in which the queries of a WITH can be named. */
function addNamedQueries(
  { recursive, cte_tables }: Node,
  outer: Scope,
  known: Known,
): Scope {
  // On SQLite each can name itself and the later ones, even without RECURSIVE.
  const seesAll = recursive || outer.context.isSqlite;
  let scope = seesAll ? new Scope(outer.context, outer) : outer;
  const all = cte_tables.map((table: Node) => {
    const rows = namedQuery(table, scope, known);
    if (!seesAll) scope = new Scope(outer.context, scope);
    scope.queries.set(scope.labelOf(table.alias.name).key, rows);
    return rows;
  });
  // One that nothing names can still write, and have parameters.
  for (const rows of all) rows();
  return scope;
}

/**
 * A query that names itself first gets the rows of its first arm for that. It is then
 * analysed again with what came out, until that changes no more.
 */
function namedQuery(
  { alias, query }: Node,
  scope: Scope,
  known: Known,
): () => Rows {
  let rows: Rows | undefined;
  let state: "new" | "running" | "recursed" | "done" = "new";
  const analyse = (body: Node): Rows =>
    renamed(analyseQuery({ ...query, body }, scope, known), alias, scope);
  const summary = (it: Rows): string =>
    it.columns.map(({ type, nullable }) => [type?.kind, type?.type, nullable])
      .join();
  return () => {
    if (state === "done") return rows!;
    if (state !== "new") {
      state = "recursed";
      let first = query.body;
      while (first.SetOperation) first = first.SetOperation.left;
      return { ...rows ??= analyse(first), hasRow: false };
    }
    state = "running";
    for (let round = 0; round < 100; round++) {
      const next = analyse(query.body);
      const isSettled = state === "running" || summary(next) === summary(rows!);
      rows = next;
      if (!isSettled) continue;
      state = "done";
      return rows;
    }
    throw new NotUnderstood("the types of a recursive query do not settle");
  };
}
