// Checks and rewrites of a masked tree, ahead of the CSS Modules plugins.
import postcss, {
  type AtRule,
  type ChildNode,
  type Declaration,
  type Node,
  type Root,
  type Rule,
} from "postcss";
import { type Growth, MAX_DEPTH } from "./limits.ts";
import type { Masks } from "./masks.ts";
import { mistake, placeOf } from "./mistake.ts";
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
    for (const [, name] of text.matchAll(/\.([\w-]+)/g)) {
      if (!lengths.has(name)) continue;
      throw mistake(
        placeOf(node),
        `"${masks.show(name)}" is both a class and a @value. Rename one`,
      );
    }
    return text;
  });
  return references;
}

/**
 * Hides the at-rules that the plugins misread, until the result is called. They
 * take `@font-feature-values` for a `@value`, and split a `@scope` at the "to"
 * in `.button`, so its selectors go through them as rules of their own.
 */
export function shieldAtRules(root: Root): () => void {
  const shielded: { node: AtRule; name: string; rules: Rule[] }[] = [];
  root.walkAtRules(/^scope$|.value|value./i, (node) => {
    shielded.push({ node, name: node.name, rules: [] });
  });
  for (const { node, name, rules } of shielded) {
    node.name = "shielded";
    if (!/^scope$/i.test(name)) continue;
    for (const part of node.params.split(/(?<=^|\))\s*to\s*(?=\()/i)) {
      const selector = part.trim().slice(1, -1);
      rules.push(postcss.rule({ selector, source: node.source }));
    }
    node.append(rules.filter((rule) => rule.selector));
  }
  return () => {
    for (const { node, name, rules } of shielded) {
      node.name = name;
      if (rules.length === 0) continue;
      node.params = rules.map((rule) => rule.remove().selector)
        .map((it) => it && `(${it})`).join(" to ").trim();
    }
  };
}
