// Walks a rendered tree and turns each `styleName` attribute into `class`.
import { type AnyNode, type Attributes, isParent } from "./vnode.ts";

/** Gives the classes that a `styleName` stands for. */
type Lookup = (styleName: unknown) => string;

/**
 * Replaces a boolean child, on which Deku 2 throws. It shows nothing and, unlike
 * a dropped child, keeps its siblings at their indexes for Deku's next diff.
 */
const EMPTY_TEXT = { type: "#text", nodeValue: "" };

/**
 * Copies only the nodes that change, as Deku keeps state on nodes and skips those
 * it has seen. `outerArrays` has the arrays around `value`, to stop at a cycle.
 */
export function replaceStyleNames(
  value: unknown,
  lookup: Lookup,
  outerArrays?: unknown[],
): unknown {
  if (isParent(value)) return replaceInNode(value, lookup);
  // An array in a prop may be any data, even data that contains itself.
  if (!Array.isArray(value) || outerArrays?.includes(value)) return value;
  return replaceInList(value, lookup, undefined, [...outerArrays ?? [], value]);
}

function replaceInNode(node: AnyNode, lookup: Lookup): AnyNode {
  const { type, key } = node;
  const isThunk = type === "#thunk";
  const isDeku2 = "key" in node;
  const given = (isThunk ? node.props : node.attributes) ?? {};
  let attributes = "styleName" in given ? withClass(given, lookup) : given;
  if (isThunk || typeof type !== "string") {
    for (const name in attributes) {
      const prop = replaceStyleNames(attributes[name], lookup);
      if (!Object.is(prop, attributes[name])) {
        attributes = { ...attributes, [name]: prop };
      }
    }
  }
  const emptyChild = isDeku2 ? EMPTY_TEXT : "";
  const children = replaceInList(node.children, lookup, emptyChild);
  if (attributes === given && children === node.children) return node;
  if (isThunk) return { ...node, props: attributes, children };
  // A literal with the fields of Deku 2's own nodes is faster than a spread.
  return isDeku2
    ? { attributes, children, type, key }
    : { ...node, attributes, children };
}

/** `emptyChild` replaces each boolean. It is undefined for an array in a prop. */
function replaceInList(
  list: unknown[],
  lookup: Lookup,
  emptyChild: unknown,
  outerArrays?: unknown[],
): unknown[] {
  let result = list;
  for (let i = 0; i < list.length; i++) {
    const item = list[i];
    const replaced = typeof item === "boolean"
      ? emptyChild ?? item
      : replaceStyleNames(item, lookup, outerArrays);
    if (Object.is(replaced, item)) continue;
    if (result === list) result = list.slice();
    result[i] = replaced;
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
