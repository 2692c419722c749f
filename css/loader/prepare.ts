// Checks and rewrites of a masked tree, ahead of the CSS Modules plugins.
import type { AtRule, ChildNode, Declaration, Node, Root, Rule } from "postcss";
import { type Growth, MAX_DEPTH } from "./limits.ts";
import type { Masks } from "./masks.ts";
import { mistake, placeOf, valueClash } from "./mistake.ts";
import { editTexts } from "./syntax.ts";

/** A `composes` or `@value … from`, kept to give a missing name its line. */
export interface Reference {
  readonly node: Node;
  /** Its names and its path, masked. */
  readonly words: readonly string[];
}

const COMPOSES = /^[\w-]+( [\w-]+)*?( from ("\w+"|'\w+'|[\w-]+))?$/;
const GLOBAL_NAME = /global\(([\w-]+)\)/g;
const VALUE_IMPORT = /^\(? ?(.+?) ?\)? from ("\w+"|'\w+'|[\w-]+)$/;
const VALUE_ALIAS = /^[\w-]+( as [\w-]+)?$/;
const VALUE_DEFINITION = /^([\w-]+)(?: ?: ?| )([^: ].*|:.+)$/;

function wordsOf(text: string): string[] {
  return text.match(/[\w-]+/g) ?? [];
}

/** Masks every text of the tree, and refuses parentheses past the limit. */
export function maskTree(root: Root, masks: Masks): void {
  editTexts(root, (text, node) => {
    const masked = masks.hide(text);
    let depth = 0;
    for (const [it] of masked.matchAll(/[()]/g)) {
      depth += it === "(" ? 1 : -1;
      if (depth > MAX_DEPTH) {
        throw mistake(
          placeOf(node),
          `parentheses nest more than ${MAX_DEPTH} deep. Flatten them`,
        );
      }
    }
    return masked;
  });
}

/** Refuses `:global(.a, .b)`, which the plugins would turn into `.a.b`. */
export function checkModes(root: Root): void {
  root.walkRules(/:(global|local)\(.*,/s, (rule) => {
    const open: string[] = [];
    for (const [it] of rule.selector.matchAll(/(:global|:local)?\(|[),]/g)) {
      if (it === ")") open.pop();
      else if (it !== ",") open.push(it);
      else if (open.at(-1)?.startsWith(":")) {
        const mode = open.at(-1);
        throw mistake(
          placeOf(rule),
          `${mode}) takes one selector. Write ${mode}.a), ${mode}.b)`,
        );
      }
    }
  });
}

/** Spells `:global { .a {} }`, which the plugins mangle, as `:global .a {}`. */
export function unwrapBlocks(root: Root): void {
  const blocks: Rule[] = [];
  root.walkRules(/(^|\s):(global|local)$/, (rule) => void blocks.push(rule));
  // Inner blocks go first, so that the nearest one decides.
  for (const block of blocks.reverse()) {
    const mode = block.selector.endsWith(":global") ? ":global" : ":local";
    block.walk((node) => {
      if (isKeyframes(node) && !node.params.startsWith(":")) {
        node.params = `${mode}(${node.params})`;
      } else if (node.type === "rule" && !isKeyframes(node.parent!)) {
        node.selectors = node.selectors.map((it) =>
          /^:(global|local)\s/.test(it) ? it : `${mode} ${it}`
        );
      }
    });
    if (block.selector !== mode) continue;
    const stray = block.nodes.find((node) => node.type === "decl");
    if (stray) {
      throw mistake(
        placeOf(stray),
        `a ${mode} block holds rules. Put this declaration in one`,
      );
    }
    block.replaceWith(block.nodes);
  }
}

function isKeyframes(node: Node): node is AtRule {
  return node.type === "atrule" && /keyframes$/i.test((node as AtRule).name);
}

/**
 * Checks each `composes`, and has the plugins pass a class of the same file
 * through as `.name`. They would copy its classes at once, repeats included,
 * which misses what it composes further down and can grow exponentially.
 */
export function prepareComposes(root: Root, masks: Masks): Reference[] {
  const references: Reference[] = [];
  // A @value may stand for a path.
  const sources = new Set(["global"]);
  root.walkAtRules(/^value$/i, (it) => void sources.add(wordsOf(it.params)[0]));
  root.walkDecls(/^(composes|compose-with)$/i, (node) => {
    checkComposer(node);
    node.prop = "composes";
    node.value = node.value.split(",").map((spaced) => {
      const part = spaced.trim().replace(/\s+/g, " ");
      const source = / from ([\w-]+)$/.exec(part)?.[1] ?? "global";
      if (
        !COMPOSES.test(part.replace(GLOBAL_NAME, "$1")) || !sources.has(source)
      ) {
        throw mistake(
          placeOf(node),
          `cannot compose "${
            masks.show(part)
          }". Write class names without dots, then any from "./file.css" or from global`,
        );
      }
      references.push({ node, words: wordsOf(part) });
      if (part.includes(" from ")) return part;
      return part.replace(/(?<=^| )[\w-]+(?= |$)/g, "global(.$&)");
    }).join(", ");
  });
  return references;
}

function checkComposer(node: Declaration): void {
  const rule = node.parent as Rule;
  const single = /^(\.[\w-]+|:local\s+\.[\w-]+|:local\(\s*\.[\w-]+\s*\))$/;
  let valid = rule.type === "rule" &&
    rule.selectors.every((it) => single.test(it));
  for (let it: Node | undefined = rule.parent; it; it = it.parent) {
    if (it.type === "rule") valid = false;
  }
  if (!valid) {
    throw mistake(
      placeOf(node),
      "composes needs a rule that is not nested and whose selector is a single local class, such as .name",
    );
  }
}

/** Checks each `@value`, and measures what it expands to before it does. */
export function prepareValues(
  root: Root,
  masks: Masks,
  growth: Growth,
): Reference[] {
  const references: Reference[] = [];
  const lengths = new Map<string, number>();
  function measure(text: string, node: ChildNode): number {
    let added = 0;
    for (const word of wordsOf(text)) added += lengths.get(word) ?? 0;
    growth.add(added, node);
    return added;
  }

  root.walkAtRules(/^value$/i, (node) => {
    // The plugin reads only the last line of a definition.
    const params = node.params.trim().replace(/\s+/g, " ");
    const aliases = VALUE_IMPORT.exec(params)?.[1].split(/ ?, ?/);
    const [, name, value] = VALUE_DEFINITION.exec(params) ?? [];
    const valid = aliases?.every((it) => VALUE_ALIAS.test(it)) ?? name;
    if (!valid || node.nodes || params.includes("@value")) {
      throw mistake(
        placeOf(node),
        'a @value is written @value name: text; or @value name from "./file.css";',
      );
    }
    node.params = aliases ? params : `${name}: ${value}`;
    node.raws.between = "";
    if (aliases) references.push({ node, words: wordsOf(params) });
    else lengths.set(name, masks.show(value).length + measure(value, node));
  });

  if (lengths.size === 0) return references;
  editTexts(root, (text, node) => {
    if (node.type === "atrule" && /^value$/i.test(node.name)) return text;
    measure(text, node);
    if (node.type !== "rule") return text;
    for (const [, sign, name] of text.matchAll(/([.#])([\w-]+)/g)) {
      if (!lengths.has(name)) continue;
      throw valueClash(node, sign, masks.show(name));
    }
    return text;
  });
  return references;
}
