// Calls of functions: plain ones, aggregates, and those over a window.
import type { ValueType } from "../../../conn/internal.ts";
import { parseTimestamp } from "../../../conn/internal.ts";
import {
  AGGREGATES,
  type Builtin,
  SCALARS,
  SQLITE_ONLY,
  WINDOW_FUNCTIONS,
} from "./builtins.ts";
import type { Known } from "./facts.ts";
import { type Node, NotUnderstood, partsOf, sortOf } from "./parse.ts";
import type { Scope } from "./scope.ts";
import {
  allowNull,
  BIGINT,
  BOOLEAN,
  expect,
  INTEGER,
  isNumber,
  joinedArray,
  oneOf,
  REAL,
  TEXT,
  UNKNOWN,
  type Value,
} from "./value.ts";

/** `evaluate` of expression.ts, which is passed in because that file imports this one. */
type Evaluate = (node: Node, scope: Scope, known: Known) => Value;

/** The name in lower case. With a schema of the user's, it is no built-in's. */
export function functionName(call: Node): string {
  return partsOf(call.name).map((it) => it.value.toLowerCase()).join(".")
    .replace(/^pg_catalog\./, "");
}

/** The expressions among the arguments. A `*` is none. */
export function argumentsOf(list: Node[] = []): Node[] {
  return list.flatMap((it) => (it.Unnamed ?? sortOf(it)[1].arg).Expr ?? []);
}

/** The parser is given `VARIADIC list` as the named argument `variadic => list`. */
function isVariadic(call: Node): boolean {
  const name = call.args.List?.args.at(-1)?.ExprNamed?.name;
  return name?.Identifier?.value === "variadic";
}

/** SQLite's `min` and `max` of several values are no aggregates. */
function aggregateFor(call: Node): Builtin | undefined {
  const name = functionName(call);
  const isScalar = SCALARS.has(name) && call.args.List?.args.length > 1;
  return isScalar ? undefined : AGGREGATES.get(name);
}

export function isAggregate(call: Node): boolean {
  return !call.over && aggregateFor(call) !== undefined;
}

/** Whether it could be an aggregate, or give any number of rows. */
export function isUnknown(call: Node, { context }: Scope): boolean {
  const name = functionName(call);
  return !call.over && !SCALARS.has(name) && !AGGREGATES.has(name) &&
    !/^(?:array|iif|if)$/.test(name) &&
    !(context.isSqlite && context.functions.has(name));
}

export function evaluateCall(
  call: Node,
  scope: Scope,
  known: Known,
  evaluate: Evaluate,
): Value {
  const name = functionName(call);
  if (!scope.context.isSqlite && SQLITE_ONLY.has(name)) {
    throw new NotUnderstood("a function of the user's has a built-in's name");
  }
  const nodes = argumentsOf(call.args.List?.args);
  const label = scope.labelOf(partsOf(call.name).at(-1));
  let value: Value;
  if (call.args.Subquery) {
    const [first] =
      scope.context.query(call.args.Subquery, scope, known).columns;
    value = { type: arrayOf(first?.type), nullable: name !== "array" };
  } else if (call.over || aggregateFor(call)) {
    value = evaluateOverRows(call, nodes, scope, evaluate);
  } else if (/^i?if$/.test(name) && scope.context.isSqlite) {
    // It is short for a CASE: pairs of a condition and a result, and perhaps an ELSE.
    const conditions = [];
    while (nodes.length > 1) {
      conditions.push({ condition: nodes.shift(), result: nodes.shift() });
    }
    value = evaluate(
      { Case: { conditions, else_result: nodes[0] } },
      scope,
      known,
    );
  } else {
    const args = nodes.map((it) => evaluate(it, scope, known));
    value = applyScalar(name, args, scope);
    // Even `concat` gives NULL if the array of its arguments is NULL.
    if (isVariadic(call) && args.at(-1)!.nullable) {
      value = { ...value, nullable: true };
    }
  }
  const annotated = scope.context.functions.get(name);
  return { ...annotated ?? value, label: { ...label, name: label.key } };
}

/** A call of the plain function `name`. Some syntax, such as TRIM, stands for one. */
export function applyScalar(
  name: string,
  args: readonly Value[],
  scope: Scope,
): Value {
  const builtin = SCALARS.get(name);
  if (!builtin) return UNKNOWN;
  const { isSqlite } = scope.context;
  const [first] = args;
  if (name === "nullif") oneOf(args, true);
  if (builtin.nulls === "all") {
    if (!/^(?:greatest|least)$/.test(name)) {
      args.slice(0, -1).forEach(allowNull);
    }
    const { label } = args.find((it) => it.label) ?? {};
    for (const it of args) expect(it, {}, label?.name);
    return oneOf(args, args.every((it) => it.nullable));
  }
  let type = resultType(builtin, args);
  if (name === "random") type = isSqlite ? BIGINT : REAL;
  if (/^array_(?:append|cat|replace)$/.test(name)) type = joinedArray(args);
  if (name.startsWith("substr")) {
    type = type?.kind === "blob" ? type : type && TEXT;
  }
  // SQLite makes a number of whatever it is given.
  if (/^(?:abs|round|trunc|ceil|ceiling|floor|mod)$/.test(name) && type) {
    const keepsType = name === "abs" || name === "mod" ||
      type.kind === "numeric";
    if (!isNumber(type) || !keepsType) type = REAL;
  }
  const mayGiveNull = args.some((it, i) => !suits(it, builtin.parameters[i])) ||
    builtin.nulls === "time" && !args.every(isReadableTime) ||
    hasNullCase(name, args);
  const counted = builtin.nulls === "first" ? [first] : args;
  const isStrict = /^(?:strict|time)$/.test(builtin.nulls);
  return {
    type,
    nullable: builtin.nulls !== "never" &&
      (builtin.nulls === "maybe" || mayGiveNull ||
        counted.some((it) => it.nullable)),
    // Some return before they look at their later arguments.
    ifNotNull: isStrict
      ? (name === "date_part" ? args[1] : first)?.ifNotNull
      : undefined,
  };
}

/** The fields that an infinite time has. PostgreSQL gives NULL for the others. */
const GROWING_FIELD =
  /^(?:epoch|(?:iso)?year|decade|century|millennium|julian)$/i;

/** Whether a function that is otherwise strict can make NULL of such arguments. */
function hasNullCase(
  name: string,
  [first, ...rest]: readonly Value[],
): boolean {
  switch (name) {
    case "substr":
    case "substring":
      // SQLite gives NULL for an empty blob. PostgreSQL takes what is not surely a
      // number for a pattern, which may match nothing.
      return first.type?.kind === "blob" || name === "substring" &&
          !rest.some((it) => isNumber(it.type) && !it.parameters);
    case "json_array_length":
      // Its path may match nothing.
      return rest.length > 0;
    case "lower":
    case "upper":
      // It could be a range without that bound.
      return !first.type;
    case "date_part":
      return !GROWING_FIELD.test(`${first.literal}`);
    default:
      return false;
  }
}

function resultType(
  builtin: Builtin,
  args: readonly Value[],
): ValueType | undefined {
  args.forEach((it, i) => expect(it, { type: builtin.parameters[i] }));
  const { result } = builtin;
  if (result === "common") return oneOf(args, true).type;
  if (result === "array") return arrayOf(args[0]?.type);
  return result === "first" ? args[0]?.type : result;
}

export function arrayOf(type: ValueType | undefined): ValueType | undefined {
  const dimensions = type?.isArray ? (type.dimensions || 1) + 1 : 1;
  return type && { ...type, isArray: true, dimensions };
}

/** SQLite gives NULL for the ceiling of a text, and `lower` of a range may be NULL. */
function suits({ type }: Value, wanted: ValueType | undefined): boolean {
  if (!type || !wanted) return true;
  return wanted.kind === "real"
    ? isNumber(type)
    : !/range/.test(type.castType ?? type.type);
}

const TIME_LITERAL =
  /^(?:now|[+-]?\d+ (?:second|minute|hour|day|month|year)s?|start of (?:day|month|year)|weekday [0-6]|localtime|utc|(?:[^%]*%[dfHjJmMsSwWY%])+[^%]*)$/;

function isReadableTime({ type, literal }: Value): boolean {
  return typeof literal === "string"
    ? TIME_LITERAL.test(literal) || parseTimestamp(literal) !== undefined
    : type?.kind === "timestamp" || type?.kind === "date";
}

/** An aggregate, or a function over a window. Its arguments come from other rows. */
function evaluateOverRows(
  call: Node,
  nodes: Node[],
  scope: Scope,
  evaluate: Evaluate,
): Value {
  const name = functionName(call);
  const builtin = aggregateFor(call) ?? WINDOW_FUNCTIONS.get(name);
  const known = call.over ? scope.resultFacts : scope.rowFacts;
  const window = call.over && windowOf(call.over, scope);
  const evaluateAll = (): Value[] => {
    if (call.filter) {
      expect(evaluate(call.filter, scope, known), { type: BOOLEAN });
    }
    for (const it of window?.partition_by ?? []) evaluate(it, scope, known);
    const sorted = [...window?.order_by ?? [], ...call.within_group ?? []];
    for (const { expr } of sorted) evaluate(expr, scope, known);
    return nodes.map((it) => evaluate(it, scope, known));
  };
  const [own, outer] = [scope.reads, readsAbove(scope)];
  const args = window ? evaluateAll() : scope.beforeGrouping(evaluateAll);
  if (!window && scope.reads === own && readsAbove(scope) > outer) {
    throw new NotUnderstood("an aggregate belongs to an outer query");
  }
  const bounds = boundsOf(window?.window_frame);
  for (const [, { Preceding, Following }] of bounds) {
    const offset = Preceding ?? Following;
    if (offset) expect(evaluate(offset, scope, known), { type: INTEGER });
  }
  if (!builtin) return UNKNOWN;

  let type = resultType(builtin, args);
  if (name === "sum" && type && !isNumber(type)) {
    type = type.kind === "boolean" ? INTEGER : REAL;
  }
  if (/^(?:lag|lead)$/.test(name) && args.length === 3) {
    return oneOf([args[0], args[2]], args.some((it) => it.nullable));
  }
  const [start, end] = bounds.map(([sort]) => sort);
  const hasRow = !call.filter &&
    (window
      ? start !== "Following" && end !== "Preceding" &&
        !scope.context.excludesRows
      : scope.hasRowsInGroup);
  const nullable = {
    never: false,
    first: args[0]?.nullable,
    empty: !hasRow,
    strict: !hasRow || args[0]?.nullable,
  }[builtin.nulls as string] ?? true;
  return { type, nullable };
}

function readsAbove({ outer }: Scope): number {
  return outer ? outer.reads + readsAbove(outer) : 0;
}

function windowOf(over: Node, scope: Scope): Node {
  if (over.WindowSpec) return over.WindowSpec;
  const { key } = scope.labelOf(over.NamedWindow);
  const [, found] = scope.windows.find(([name]) =>
    scope.labelOf(name).key === key
  );
  return windowOf(found, scope);
}

/** The sort and the node of each end of a frame that is written out. */
function boundsOf(frame: Node): [string, Node][] {
  return [frame?.start_bound, frame?.end_bound].filter(Boolean)
    .map((it) => [sortOf(it)[0], it]);
}
