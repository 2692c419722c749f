// Patterns and functions for the CSS text that postcss leaves unparsed.
import type { ChildNode, Root } from "postcss";

// RegExp sources for a comment, a quoted string, a `url()` with no quotes, and a name.
export const COMMENT: string = String.raw`/\*[^]*?(?:\*/|$)`;
export const STRING: string = String
  .raw`"[^"\\]*(?:\\[^][^"\\]*)*"|'[^'\\]*(?:\\[^][^'\\]*)*'`;
export const BARE_URL: string = String
  .raw`url\((?!\s*["'])[^)\\]*(?:\\[^][^)\\]*)*\)`;
export const WORD: string = String
  .raw`(?:[\w\x80-\uffff-]+|\\[\da-f]{1,6}[ \t\n]?|\\.)+`;
/** The RegExp source for the text in which nothing is a name. */
export const OPAQUE: string = `${COMMENT}|${STRING}|${BARE_URL}`;

/** Whether `text` starts as a name does, and not as a number or a sign. */
export function startsAsName(text: string): boolean {
  return /^(?:-?[a-z_\x80-\uffff\\]|--)/i.test(text);
}

export function isString(token: string): boolean {
  return token[0] === '"' || token[0] === "'";
}

/** The characters that a name, or a string with its quotes, stands for. */
export function unescape(token: string): string {
  const text = isString(token) ? token.slice(1, -1) : token;
  return text.replace(/\\(?:([\da-f]{1,6})[ \t\n]?|([^]))/gi, (_, hex, it) => {
    if (!hex) return it === "\n" ? "" : it;
    const code = parseInt(hex, 16);
    const valid = code && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
    return valid ? String.fromCodePoint(code) : "\ufffd";
  });
}

/** A name's key in the styles map: with no CSS escapes, and in NFC. */
export function nameOf(token: string): string {
  return /[^\w-]/.test(token) ? unescape(token).normalize() : token;
}

/** Replaces each selector, value and at-rule prelude with what `edit` gives. */
export function editTexts(
  root: Root,
  edit: (text: string, node: ChildNode) => string,
): void {
  root.walk((node) => {
    if (node.type === "rule") node.selector = edit(node.selector, node);
    else if (node.type === "decl") node.value = edit(node.value, node);
    else if (node.type === "atrule") node.params = edit(node.params, node);
  });
}
