// The type of an expression, whether it can be NULL, and what follows if it is not.
import { applyScalar, arrayOf, evaluateCall, isAggregate } from "./calls.ts";
import { applyCast } from "./casts.ts";
import { assume, type Known } from "./facts.ts";
import {
  and,
  applyOperator,
  arithmetic,
  compare,
  compareNulls,
  isAmong,
  matchText,
  not,
} from "./operators.ts";
import {
  hasCall,
  type Node,
  NotUnderstood,
  regrouped,
  sortOf,
  textOf,
} from "./parse.ts";
import type { Scope } from "./scope.ts";
import {
  allowNull,
  BIGINT,
  BOOLEAN,
  expect,
  INTEGER,
  named,
  oneOf,
  REAL,
  TEXT,
  UNKNOWN,
  type Value,
  whenFalse,
  whenTrue,
} from "./value.ts";

export function evaluate(node: Node, scope: Scope, known: Known): Value {
  const sets = scope.groupingSets;
  const text = sets && textOf(node, true);
  const rolledUp = sets?.rolledUp.get(text!);
  if (!rolledUp && !sets?.kept.has(text!)) {
    return evaluateNarrowed(node, scope, known);
  }
  const { type, label, nullable } = scope
    .beforeGrouping(() => evaluate(node, scope, scope.rowFacts));
  return rolledUp
    ? { type, label, nullable: !known.has(rolledUp), ifNotNull: [rolledUp] }
    : { type, label, nullable };
}

/** An expression that decides something, such as that of a WHERE. */
export function evaluateCondition(
  node: Node,
  scope: Scope,
  known: Known,
): Value {
  const value = evaluate(node, scope, known);
  expect(value, { type: BOOLEAN });
  return value;
}

/**
 * Evaluates `node`, using what a condition has said of the same text: after
 * `WHERE doc->>'a' IS NOT NULL`, that JSON member is not NULL. Likewise an aggregate.
 */
function evaluateNarrowed(node: Node, scope: Scope, known: Known): Value {
  const value = evaluateSort(node, scope, known);
  const { BinaryOp: operation, Function: call } = node;
  // In a total's row of a ROLLUP, the document may be NULL whatever WHERE has said.
  const canRepeat = call
    ? isAggregate(call)
    : /Arrow$/.test(operation?.op) && !scope.groupingSets;
  // A function inside may give another value each time.
  if (
    !value.nullable || !canRepeat || hasCall(call?.args ?? node, () => true)
  ) {
    return value;
  }
  const fact = scope.factFor(textOf(node));
  const ifNotNull = [fact, ...value.ifNotNull ?? []];
  return { ...value, nullable: !known.has(fact), ifNotNull };
}

function evaluateSort(node: Node, scope: Scope, known: Known): Value {
  const [sort, body] = sortOf(node);
  const of = (inner: Node): Value => evaluate(inner, scope, known);
  const each = (...nodes: Node[]): Value[] => nodes.filter(Boolean).map(of);
  const negated = (value: Value): Value => body.negated ? not(value) : value;
  const labelled = (name: string, value: Value): Value => ({
    ...value,
    label: scope.exactLabel(name),
  });
  const call = (name: string, ...args: Node[]): Value =>
    labelled(name, applyScalar(name, each(...args), scope));
  switch (sort) {
    case "Identifier":
    case "CompoundIdentifier":
      return readColumn([body].flat(), scope, known);
    case "Value":
      return literal(body.value, scope, known);
    case "TypedString":
      return applyCast(
        literal(body.value.value, scope, known),
        body.data_type,
        scope,
      );
    case "Interval":
      return { nullable: of(body.value).nullable };
    case "Nested":
      return of(body);
    case "Collate":
      return of(body.expr);
    case "Cast":
      return applyCast(of(body.expr), body.data_type, scope);
    case "Tuple": {
      const members = each(...body);
      return { members, nullable: members.some((it) => it.nullable) };
    }
    case "Array": {
      const members = each(...body.elem);
      const type = arrayOf(oneOf(members, true).type);
      return labelled("array", { type, members, nullable: false });
    }
    case "Function":
      return evaluateCall(body, scope, known, evaluate);
    case "Substring":
      return call(
        body.shorthand ? "substr" : "substring",
        body.expr,
        body.substring_from,
        body.substring_for,
      );
    case "Trim":
      return call(
        "trim",
        body.expr,
        body.trim_what,
        ...body.trim_characters ?? [],
      );
    case "Position":
      return labelled("position", call("strpos", body.in, body.expr));
    case "Ceil":
    case "Floor":
      return call(sort.toLowerCase(), body.expr);
    case "Extract": {
      const literal = body.field.Custom?.value ?? sortOf(body.field)[0];
      const field = { literal, nullable: false };
      const args = [field, of(body.expr)];
      return labelled("extract", applyScalar("date_part", args, scope));
    }
    case "AtTimeZone":
      return call("timezone", body.time_zone, body.timestamp);
    case "Case":
      return labelled("case", evaluateCase(body, scope, known));
    case "UnaryOp":
      if (body.op === "Not") {
        return not(evaluateCondition(body.expr, scope, known));
      }
      return applyUnary(body.op, of(body.expr));
    case "BinaryOp":
      return evaluateBinary(
        scope.context.isSqlite ? regrouped(node).BinaryOp : body,
        scope,
        known,
      );
    case "IsNull":
    case "IsNotNull": {
      const operand = of(body);
      allowNull(operand);
      const test = {
        type: BOOLEAN,
        nullable: false,
        ifTrue: operand.ifNotNull,
      };
      return sort === "IsNull" ? not(test) : test;
    }
    case "IsTrue":
    case "IsNotTrue":
    case "IsFalse":
    case "IsNotFalse":
    case "IsUnknown":
    case "IsNotUnknown": {
      const operand = evaluateCondition(body, scope, known);
      const ifTrue = sort.endsWith("True")
        ? whenTrue(operand)
        : sort.endsWith("False")
        ? whenFalse(operand)
        : [];
      const test = { type: BOOLEAN, nullable: false, ifTrue };
      return sort.startsWith("IsNot") ? not(test) : test;
    }
    case "IsDistinctFrom":
    case "IsNotDistinctFrom":
      return compareNulls(of(body[0]), of(body[1]));
    case "Between": {
      const [value, ...ends] = each(body.expr, body.low, body.high);
      const [low, high] = ends.map((end) => compare(value, end));
      return negated(and(low, high));
    }
    case "Like":
    case "ILike":
    case "SimilarTo":
      // The parser takes SQLite's `a LIKE b IS NULL` for `a LIKE (b IS NULL)`.
      if (
        /^(?:Is|In$|Between|Like)/.test(sortOf(body.pattern)[0]) ||
        /^(?:Is|Eq|NotEq)/.test(body.pattern.BinaryOp?.op)
      ) {
        throw new NotUnderstood("LIKE is followed by another comparison");
      }
      return matchText(each(body.expr, body.pattern, body.escape_char));
    case "In":
      return negated(evaluateIn(of(body.expr), body.target, scope, known));
    case "AnyOp":
    case "AllOp": {
      const test = evaluateAny(of(body.left), body.right, scope, known);
      return sort === "AnyOp" ? test : not(test);
    }
    case "Exists":
      scope.context.query(body.subquery, scope, known);
      return labelled("exists", { type: BOOLEAN, nullable: false });
    case "Subquery": {
      const { columns, isOpen, hasRow } = scope.context.query(
        body,
        scope,
        known,
      );
      if (isOpen) return UNKNOWN;
      const nullable = !hasRow || columns.some((it) => it.nullable);
      const [{ type, label }] = columns;
      return columns.length > 1
        ? { members: columns, nullable }
        : { type, label, nullable };
    }
    case "CompoundFieldAccess": {
      const { type, label } = of(body.root);
      const isSlice = body.access_chain.at(-1).Subscript?.Slice;
      return { type: isSlice && type, nullable: true, label };
    }
    default:
      // It could hide an aggregate, which changes what the other columns can be.
      if (hasCall(node, isAggregate)) throw new NotUnderstood(sort);
      return UNKNOWN;
  }
}

function readColumn(parts: Node[], start: Scope, known: Known): Value {
  const [{ key, name }, table] = parts.map((it) => start.labelOf(it)).reverse();
  const byAlias = (scope: Scope): Value | undefined => {
    const { aliases } = scope;
    const node = table ? undefined : aliases?.get(key);
    if (!node) return undefined;
    scope.aliases = undefined;
    const value = evaluate(node, scope, known);
    scope.aliases = aliases;
    return value;
  };
  for (let scope: Scope | undefined = start; scope; scope = scope.outer) {
    const slot = scope.findColumn(key, table?.key);
    if (slot === "unknown") return { ...UNKNOWN, label: { key, name } };
    // Only SQLite tries the result's aliases before the columns of an outer query.
    const value = slot
      ? scope.read(slot, known)
      : scope.context.isSqlite && byAlias(scope);
    if (value) return value;
  }
  return { ...byAlias(start) ?? UNKNOWN, label: { key, name } };
}

function literal(node: Node, { context }: Scope, known: Known): Value {
  const [sort, body] = sortOf(node);
  if (sort === "Null") return { isUntyped: true, nullable: true };
  if (sort === "Boolean") return { type: BOOLEAN, nullable: false };
  if (sort === "HexStringLiteral") {
    return { type: named("blob"), nullable: false };
  }
  if (sort === "Number") {
    const literal = Number(body[0].replaceAll("_", ""));
    const type = !/^[\d_]+$/.test(body[0])
      ? REAL
      : literal < 2 ** 31
      ? INTEGER
      : BIGINT;
    return { type, literal, nullable: false };
  }
  if (sort !== "Placeholder") {
    return { type: TEXT, literal: body.value ?? body, nullable: false };
  }
  const parameter = context.parameters[Number(body.slice(1)) - 1];
  const { type, nullable = false, isNotNull, isList } = parameter;
  parameter.uses++;
  return {
    type,
    isUntyped: !type,
    nullable: nullable && !known.has(isNotNull),
    parameters: [parameter],
    ifNotNull: isList ? [] : [isNotNull],
  };
}

function applyUnary(operator: string, operand: Value): Value {
  if (operator === "Plus") return operand;
  if (operator === "BitwiseNot") return arithmetic([operand]);
  if (operator !== "Minus") return { nullable: operand.nullable };
  const { literal, parameters } = operand;
  return {
    ...arithmetic([operand]),
    parameters,
    literal: typeof literal === "number" ? -literal : undefined,
  };
}

function evaluateBinary(
  { left, op, right }: Node,
  scope: Scope,
  known: Known,
): Value {
  const { isSqlite } = scope.context;
  if (op === "And" || op === "Or") {
    // `a OR b` is `NOT (NOT a AND NOT b)`.
    const notIfOr = op === "Or" ? not : (it: Value) => it;
    const first = notIfOr(evaluateCondition(left, scope, known));
    const reached = first.nullable ? known : assume(known, whenTrue(first));
    return notIfOr(
      and(first, notIfOr(evaluateCondition(right, scope, reached))),
    );
  }
  const [a, b] = [left, right].map((it) => evaluate(it, scope, known));
  return applyOperator(sortOf(op)[0], a, b, isSqlite);
}

function evaluateCase(
  { operand, conditions, else_result }: Node,
  scope: Scope,
  known: Known,
): Value {
  const subject = operand && evaluate(operand, scope, known);
  const results: Value[] = [];
  for (const { condition, result } of conditions) {
    const test = subject
      ? compare(subject, evaluate(condition, scope, known))
      : evaluateCondition(condition, scope, known);
    results.push(evaluate(result, scope, assume(known, whenTrue(test))));
    if (!test.nullable) known = assume(known, whenFalse(test));
  }
  if (else_result) results.push(evaluate(else_result, scope, known));
  return oneOf(results, !else_result || results.some((it) => it.nullable));
}

function evaluateIn(
  value: Value,
  target: Node,
  scope: Scope,
  known: Known,
): Value {
  if (target.Subquery) return evaluateAny(value, target, scope, known);
  if (!target.List) return { type: BOOLEAN, nullable: true };
  const items: Value[] = target.List.map((it: Node) =>
    evaluate(it, scope, known)
  );
  const isList = items[0]?.parameters?.[0]?.isList;
  // The items of a list are never NULL. A list that is NULL has none.
  return isList
    ? isAmong(value, [{ ...items[0], nullable: false }], true)
    : isAmong(value, items, items.length === 0);
}

/** Compares `value` with the rows of a subquery, or the elements of an array. */
function evaluateAny(
  value: Value,
  node: Node,
  scope: Scope,
  known: Known,
): Value {
  if (node.Subquery) {
    const { columns, isOpen } = scope.context.query(
      node.Subquery,
      scope,
      known,
    );
    const row = {
      members: columns,
      nullable: columns.some((it) => it.nullable),
    };
    return isAmong(
      value,
      [isOpen ? UNKNOWN : value.members ? row : columns[0]],
      true,
    );
  }
  const array = evaluate(node, scope, known);
  expect(array, { type: arrayOf(value.type) }, value.label?.name);
  // The elements of an array of arrays are those of its members.
  const isNested = array.members?.some((it) => it.members || it.type?.isArray);
  const elements = isNested ? undefined : array.members;
  return isAmong(value, elements ?? [UNKNOWN], !elements?.length);
}
