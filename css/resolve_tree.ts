import { type AnyNode, type Attributes, isParent } from "./vnode.ts";

/** Gives the classes that a `styleName` stands for. */
export type Lookup = (styleName: unknown) => string;

/**
 * Stands in for a boolean child, on which Deku 2 throws. It shows nothing and,
 * unlike a dropped child, keeps its siblings in their places for the next diff.
 */
const NO_TEXT = { type: "#text", nodeValue: "" };

/**
 * Turns each `styleName` in `value` into `class`. Deku keeps state on nodes and
 * skips those it has seen, so whatever needs no change is returned as it is.
 */
export function resolveTree(
  value: unknown,
  lookup: Lookup,
  enclosing?: unknown[],
): unknown {
  if (isParent(value)) return resolveNode(value, lookup);
  // An array in a prop may be any data, even data that contains itself.
  if (!Array.isArray(value) || enclosing?.includes(value)) return value;
  return resolveList(value, lookup, undefined, [...enclosing ?? [], value]);
}

function resolveNode(node: AnyNode, lookup: Lookup): AnyNode {
  const { type, key } = node;
  const isThunk = type === "#thunk";
  const isDeku2 = "key" in node;
  const given = (isThunk ? node.props : node.attributes) ?? {};
  let attributes = "styleName" in given ? withClass(given, lookup) : given;
  if (isThunk || typeof type !== "string") {
    for (const name in attributes) {
      const prop = resolveTree(attributes[name], lookup);
      if (!Object.is(prop, attributes[name])) {
        attributes = { ...attributes, [name]: prop };
      }
    }
  }
  const children = resolveList(node.children, lookup, isDeku2 ? NO_TEXT : "");
  if (attributes === given && children === node.children) return node;
  if (isThunk) return { ...node, props: attributes, children };
  // The literal has the shape of Deku's own nodes, and is faster than a spread.
  return isDeku2
    ? { attributes, children, type, key }
    : { ...node, attributes, children };
}

function resolveList(
  list: unknown[],
  lookup: Lookup,
  blank: unknown,
  enclosing?: unknown[],
): unknown[] {
  let result = list;
  for (let i = 0; i < list.length; i++) {
    const item = list[i];
    const resolved = typeof item === "boolean"
      ? blank ?? item
      : resolveTree(item, lookup, enclosing);
    if (Object.is(resolved, item)) continue;
    if (result === list) result = list.slice();
    result[i] = resolved;
  }
  return result;
}

function withClass(attributes: Attributes, lookup: Lookup): Attributes {
  const own = attributes.class;
  const scoped = lookup(attributes.styleName);
  const classes = own && scoped ? `${own} ${scoped}` : own || scoped;
  const result: Attributes = {};
  for (const name in attributes) {
    if (name === "styleName" || name === "class") {
      if (classes) result.class = classes;
    } else if (name !== "__proto__") result[name] = attributes[name];
  }
  return result;
}
