// The limits that stop a style sheet from exhausting memory or the call stack.
import type { Container, Node } from "postcss";
import { loadError } from "./errors.ts";

export const MAX_FILE_MIB = 8;
/** How deep blocks, parentheses, `composes` and file dependencies may each go. */
export const MAX_DEPTH = 64;
const MAX_EXPANSION_MIB = 32;

const TOO_DEEP = `nest more than ${MAX_DEPTH} deep. Flatten them`;

export function checkBlockDepth(block: Container, depth = 0): void {
  if (depth > MAX_DEPTH) throw loadError(block, `blocks ${TOO_DEEP}`);
  for (const node of block.nodes ?? []) {
    if ("nodes" in node) checkBlockDepth(node, depth + 1);
  }
}

export function checkParenthesisDepth(depth: number, node: Node): void {
  if (depth > MAX_DEPTH) throw loadError(node, `parentheses ${TOO_DEEP}`);
}

/** Counts the text that `@value` and `composes` add: each line can double it. */
export class ExpansionCounter {
  #length = 0;

  /** Call before generating `length` more characters. Throws past the limit. */
  add(length: number, node: Node): void {
    this.#length += length;
    if (this.#length <= MAX_EXPANSION_MIB * 2 ** 20) return;
    throw loadError(
      node,
      `@value and composes expand to more than ${MAX_EXPANSION_MIB} MiB. Look for ones that repeat each other`,
    );
  }
}
