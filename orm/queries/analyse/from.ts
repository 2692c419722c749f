// The items of FROM and their joins, which decide when a table's columns are NULL.
import {
  POSTGRES_TABLE_FUNCTIONS,
  SQLITE_TABLE_FUNCTIONS,
} from "./builtins.ts";
import { argumentsOf, functionName } from "./calls.ts";
import { castType } from "./casts.ts";
import { evaluate, evaluateCondition } from "./expression.ts";
import { assume, Fact, type Known, NOTHING } from "./facts.ts";
import {
  type Node,
  NotUnderstood,
  partsOf,
  sortOf,
  withoutParentheses,
} from "./parse.ts";
import {
  type Relation,
  renamed,
  Scope,
  type Slot,
  type Source,
  toSource,
} from "./scope.ts";
import {
  expect,
  INTEGER,
  JSON_TYPE,
  named,
  oneOf,
  type Rows,
  TEXT,
  type Value,
  whenTrue,
} from "./value.ts";

/** Adds the items of a FROM to `scope`, and gives what holds for each of its rows. */
export function addItems(items: Node[], scope: Scope, known: Known): Known {
  // On SQLite a comma is a join like any other, so a later RIGHT JOIN reaches past it.
  const [first, ...rest] = items;
  if (scope.context.isSqlite && rest.length > 0) {
    const join_operator = { Join: "None" };
    const joins = rest.flatMap((it) => [{ ...it, join_operator }, ...it.joins]);
    items = [{ ...first, joins: [...first.joins, ...joins] }];
  }
  const present: Fact[] = [];
  for (const item of items) {
    const source = readJoins(item, scope, assume(known, present));
    scope.items = [...scope.items, source];
    present.push(source.isPresent);
  }
  return assume(known, present);
}

function readJoins(
  { relation, joins }: Node,
  scope: Scope,
  known: Known,
): Source {
  const earlier = scope.items;
  let left = readItem(relation, scope, known);
  for (const { relation, join_operator } of joins) {
    // A LATERAL item can read the columns to its left.
    scope.items = [...earlier, left];
    const right = readItem(relation, scope, assume(known, [left.isPresent]));
    scope.items = [left, right];
    left = join(left, right, join_operator, scope, known);
  }
  scope.items = earlier;
  return left;
}

function join(
  left: Source,
  right: Source,
  operator: Node,
  scope: Scope,
  known: Known,
): Source {
  const [sort, constraint] = sortOf(operator);
  const side = /^(?:Left|Right|Full)(?=(?:Outer)?$)/.exec(sort)?.[0];
  if (!side && !/^(?:Join|Inner|CrossJoin)$/.test(sort)) {
    throw new NotUnderstood(sort);
  }
  const both = [left.isPresent, right.isPresent];
  const pairs = sharedColumns(left, right, constraint, scope);
  const matched = constraint.On
    ? whenTrue(evaluateCondition(constraint.On, scope, assume(known, both)))
    : pairs.flat().map((slot) => slot.isNotNull);
  const alwaysMatches = right.hasRow && constraint.On &&
    withoutParentheses(constraint.On).Value?.value.Boolean === true;
  const keepsLeft = side === "Full" || side === "Left" && !alwaysMatches;
  const keepsRight = side === "Full" || side === "Right";

  const isPresent = new Fact();
  const sides = [[left, keepsLeft, right], [right, keepsRight, left]] as const;
  for (const [source, isKept, other] of sides) {
    source.isPresent.implies.push(isPresent);
    // A side that is not kept by itself is only there with a match.
    if (isKept) continue;
    source.isPresent.implies.push(...matched);
    isPresent.implies.push(other.isPresent);
  }

  const merged = pairs.map(([a, b]): Slot => {
    const value = { ...oneOf([a.value, b.value], true), label: a.value.label };
    if (!keepsRight) return { value, isNotNull: a.isNotNull };
    if (!keepsLeft) return { value, isNotNull: b.isNotNull };
    const isNotNull = new Fact();
    for (const it of [a, b]) it.isNotNull.implies.push(isNotNull);
    const isSure = both.every((it) => assume(NOTHING, [it]).has(isNotNull));
    if (isSure) isPresent.implies.push(isNotNull);
    return { value, isNotNull };
  });
  const rest = (source: Source): Slot[] =>
    source.columns.filter((slot) => !pairs.flat().includes(slot));
  // PostgreSQL moves the shared columns to the front.
  const columns = scope.context.isSqlite
    ? left.columns.map((slot) =>
      merged[pairs.findIndex(([a]) => a === slot)] ?? slot
    )
    : [...merged, ...rest(left)];
  return {
    isPresent,
    columns: [...columns, ...rest(right)],
    hidden: [...left.hidden, ...right.hidden],
    isOpen: left.isOpen || right.isOpen,
  };
}

/** The pairs of columns that USING or NATURAL makes one. */
function sharedColumns(
  left: Source,
  right: Source,
  constraint: Node,
  scope: Scope,
): Slot[][] {
  const keyOf = (slot: Slot): string => slot.value.label.key;
  const isNatural = constraint === "Natural";
  if (isNatural && (left.isOpen || right.isOpen)) {
    throw new NotUnderstood("a NATURAL join has unknown columns");
  }
  const keys: string[] = isNatural
    ? left.columns.map(keyOf).filter((key) =>
      right.columns.map(keyOf).includes(key)
    )
    : (constraint.Using ?? []).map((it: Node) =>
      scope.labelOf(partsOf(it)[0]).key
    );
  return keys.map((key) =>
    [left, right].map(({ columns }) => {
      // Of several, SQLite takes the first. PostgreSQL refuses them.
      const slot = columns.find((slot) => keyOf(slot) === key);
      if (!slot) throw new NotUnderstood(`a join has no known "${key}"`);
      return slot;
    })
  );
}

function readItem(node: Node, scope: Scope, known: Known): Source {
  const [sort, body] = sortOf(node);
  const { alias } = body;
  const name = alias?.name ?? (body.name && partsOf(body.name).at(-1));
  let source: Source;
  if (sort === "NestedJoin") {
    if (alias?.columns.length) {
      throw new NotUnderstood("a join renames its columns");
    }
    source = readJoins(body.table_with_joins, scope, known);
  } else if (sort === "Derived") {
    const outer = body.lateral
      ? scope
      : scope.outer ?? new Scope(scope.context);
    const rows = scope.context.query(body.subquery, outer, known);
    source = toSource(renamed(rows, alias, scope));
  } else if (sort === "Table" && !body.args) {
    source = readTable(body, scope);
  } else if (scope.context.isSqlite && findRelation(body.name, scope)) {
    // A full-text table takes what to search for as an argument.
    for (const it of argumentsOf(body.args.args)) {
      expect(evaluate(it, scope, known), { type: TEXT });
    }
    source = readTable(body, scope);
  } else {
    const rows = callInFrom(sort, body, scope, known);
    source = toSource(renamed(rows, alias, scope));
  }
  if (!name) return source;
  const { key } = scope.labelOf(name);
  // As two tables of different schemas can.
  if (scope.tables.has(key)) throw new NotUnderstood("two items share a name");
  scope.tables.set(key, source);
  return source;
}

function readTable({ name, alias }: Node, scope: Scope): Source {
  const parts = partsOf(name);
  const query = parts.length === 1 &&
    scope.findQuery(scope.labelOf(parts[0]).key);
  if (query) return toSource(renamed(query(), alias, scope));
  const relation = findRelation(name, scope);
  const rows = {
    columns: valuesOf(relation?.columns ?? [], scope),
    isOpen: !relation,
  };
  return toSource(
    renamed(rows, alias, scope),
    valuesOf(relation?.hidden ?? [], scope),
  );
}

export function findRelation(name: Node[], scope: Scope): Relation | undefined {
  const [table, schema] = partsOf(name).map((it) => scope.labelOf(it).key)
    .reverse();
  return scope.context.relation(table, schema);
}

export function valuesOf(columns: Relation["hidden"], scope: Scope): Value[] {
  return columns.map((column) => ({
    // A column of a view may have no known type.
    type: column.kind && column,
    nullable: column.nullable,
    label: scope.exactLabel(column.name),
  }));
}

/** The rows of a function in FROM. */
function callInFrom(
  sort: string,
  body: Node,
  scope: Scope,
  known: Known,
): Rows {
  const { isSqlite } = scope.context;
  const name = sort === "UNNEST"
    ? "unnest"
    : body.name
    ? functionName(body)
    : "";
  const nodes = body.array_exprs ?? argumentsOf(body.args?.args ?? body.args);
  const args: Value[] = nodes.map((it: Node) => evaluate(it, scope, known));
  const label = body.alias
    ? scope.labelOf(body.alias.name)
    : scope.exactLabel(name);
  const listed = (isSqlite ? SQLITE_TABLE_FUNCTIONS : POSTGRES_TABLE_FUNCTIONS)
    .get(name);
  let columns: Value[];
  if (listed) {
    args.forEach((it, i) =>
      expect(it, {
        type: name.startsWith("json") ? [JSON_TYPE, TEXT][i] : INTEGER,
      })
    );
    columns = listed.split(", ").map((entry) => {
      const [name, type, mark] = entry.split(/ |(?=\?)/);
      return {
        type: named(type),
        nullable: !!mark,
        label: scope.exactLabel(name),
      };
    });
  } else if (name === "generate_series") {
    const { type } = oneOf(args.slice(0, 2), false);
    columns = [{
      type: type?.kind === "date" ? named("timestamp") : type,
      nullable: false,
      label,
    }];
  } else if (
    name === "unnest" && args.every((it) => it.type && it.type.kind !== "other")
  ) {
    const elements = args.map((it) => ({
      ...it.type!,
      isArray: false,
      dimensions: 0,
    }));
    columns = elements.map((type) => ({ type, nullable: true, label }));
  } else if (body.alias?.columns[0]?.data_type) {
    columns = body.alias.columns.map((it: Node) => ({
      type: castType(it.data_type),
      nullable: true,
    }));
  } else return { columns: [], isOpen: true };
  if (body.with_ordinality) {
    columns.push({
      type: INTEGER,
      nullable: false,
      label: scope.exactLabel("ordinality"),
    });
  }
  return { columns };
}
