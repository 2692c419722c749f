import type { VNode } from "./types.ts";
import { type AnyNode, type Attributes, isParent, renderOf } from "./vnode.ts";

const TAG_NAME = /^[a-z][\w.:\xb7-\uffff-]*$/i;
const ATTRIBUTE_NAME = /^[\w:@][\w.:\xb7-\uffff-]*$/;
const VOID =
  /^(area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr)$/;
/** Attributes that take the words "true" and "false", not presence. */
const SPELLED_OUT = /^(aria-.*|contenteditable|draggable|spellcheck)$/i;
const ENTITIES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

/**
 * How a browser reads the text at some place. In HTML, `<style>` and `<script>`
 * hold raw text. Inside SVG, MathML and `<select>` they may hold markup.
 */
type Place = "html" | "raw" | "foreign";

/** What a Deku 1 component may have besides its render function. */
interface Deku1Component {
  defaultProps?: Attributes;
  initialState?(props: Attributes): unknown;
}

/**
 * Renders a Deku tree as HTML, with text and attribute values escaped. Only
 * `innerHTML` is written as it is. Components are given `context`.
 *
 * @example
 * ```tsx
 * renderToString(<p title={'"'}>{"<b>"}</p>); // <p title="&quot;">&lt;b&gt;</p>
 * ```
 */
export function renderToString(vnode: VNode, context: unknown = {}): string {
  return render(vnode, context, "0", "html");
}

function render(
  value: unknown,
  context: unknown,
  path: string,
  place: Place,
): string {
  if (value == null || typeof value === "boolean") return "";
  if (isParent(value)) {
    return typeof value.type === "string" && value.type !== "#thunk"
      ? renderElement(value, context, path, place)
      : render(callComponent(value, context, path), context, path, place);
  }
  if (Array.isArray(value)) {
    // Unlike +=, join() lets go of the pieces, which spares the collector.
    return value.map((child, i) =>
      render(child, context, `${path}.${child?.key ?? i}`, place)
    ).join("");
  }
  const { type, nodeValue } = value as AnyNode;
  if (type === "#empty") return "";
  if (type === "#text") return render(nodeValue, context, path, place);
  if (typeof value === "object" || typeof value === "function") {
    refuse(`a child of type ${typeof value}`, "pass a vnode or a string");
  }
  return place === "raw" ? `${value}` : escape(`${value}`);
}

function callComponent(node: AnyNode, context: unknown, path: string): unknown {
  const component = (node.component ?? node.type) as Deku1Component;
  const { children } = node;
  const props = node.props ??
    { ...component.defaultProps, ...node.attributes, children };
  const state = node.props ? undefined : component.initialState?.(props) ?? {};
  const model = { props, children, path, context, state, dispatch() {} };
  const output = renderOf(component)?.call(component, model);
  if (output === undefined) {
    refuse("a component", "its render() must return a vnode or null");
  }
  return output;
}

function renderElement(
  node: AnyNode,
  context: unknown,
  path: string,
  place: Place,
): string {
  const type = node.type as string;
  const attributes = node.attributes!;
  if (!TAG_NAME.test(type)) refuse(`the tag "${type}"`, "unsafe name");
  if (place === "raw") refuse(`<${type}>`, "style and script hold only text");
  const tag = type.toLowerCase();
  let children: unknown = node.children;
  let html = `<${type}`;
  for (const name in attributes) {
    const value = attributes[name];
    if (tag === "textarea" && name === "value") children = value ?? children;
    else html += renderAttribute(name, value);
  }
  if (/^(svg|math|select|frameset)$/.test(tag)) place = "foreign";
  else if (place === "html" && (tag === "style" || tag === "script")) {
    place = "raw";
  }
  const { innerHTML } = attributes;
  let content = innerHTML
    ? `${innerHTML}`
    : render(children, context, path, place);
  if (VOID.test(tag)) {
    if (content) refuse(`<${type}>`, "it cannot have children");
    return `${html}>`;
  }
  if (place === "raw" && !innerHTML) {
    // Entities mean nothing here, so "<" is escaped as CSS or JavaScript would.
    content = content.replace(
      /<(?=\/[a-z]|!--)/gi,
      tag === "style" ? "\\3c " : "\\u003c",
    );
  }
  // The parser drops a line break that follows these tags.
  if ((tag === "pre" || tag === "textarea") && /^[\r\n]/.test(content)) {
    content = `\n${content}`;
  }
  return `${html}>${content}</${type}>`;
}

function renderAttribute(name: string, value: unknown): string {
  if (!ATTRIBUTE_NAME.test(name)) {
    refuse(`the attribute "${name}"`, "unsafe name");
  }
  if (name === "innerHTML" || name === "key") return "";
  if (typeof value !== "string") {
    if (value == null || typeof value === "function") return "";
    // Deku's DOM renderer sets these as properties, for which 0 is false.
    if (/^(checked|disabled|selected)$/.test(name)) value = !!value;
    if (typeof value === "boolean" && !SPELLED_OUT.test(name)) {
      if (!value) return "";
      if (!name.startsWith("data-")) return ` ${name}`;
    }
    if ((value!.toString ?? {}.toString) === {}.toString) {
      refuse(`the attribute "${name}"`, "pass a string, not an object");
    }
  }
  return ` ${name}="${escape(`${value}`)}"`;
}

function escape(text: string): string {
  return /[&<>"']/.test(text)
    ? text.replace(/[&<>"']/g, (character) => ENTITIES[character])
    : text;
}

function refuse(what: string, why: string): never {
  throw new TypeError(`Cannot render ${what}: ${why}`);
}
