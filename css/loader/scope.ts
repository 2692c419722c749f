// Walks a file, and puts a placeholder wherever it defines a local name.
import type { AtRule, Container, Declaration, Rule } from "postcss";
import type { Compilation } from "./compilation.ts";
import { Compositions } from "./composes.ts";
import { loadError } from "./errors.ts";
import { type Definitions, scopeUses, type UseMode } from "./scope_uses.ts";
import { type Mode, scopeSelector } from "./selectors.ts";
import { isString, nameOf } from "./syntax.ts";
import { keyOf } from "./values.ts";

/** Whether the names inside a block are local or global, and how deep it is. */
interface Context {
  /** The mode of selectors and keyframes. */
  readonly rules: Mode;
  /** The mode of the names in values. */
  readonly declarations: UseMode;
  /** How many rules lie around it, apart from `:global` and `:local` blocks. */
  readonly depth: number;
}

const KEYFRAMES_NAME = /^:(global|local)(?:\s*\((.*)\)|\s(.*))$/s;
const VIEW_TRANSITION = /::view-transition-[a-z-]+\([^()]*/gi;

/** Scopes the file's names, takes out its `:export`s, and gives its `composes`. */
export function scopeNames(compilation: Compilation): Compositions {
  const { root, placeholders, exports } = compilation;
  const compositions = new Compositions(compilation);
  const local = (name: string) => placeholders.local(name);
  const defined: Definitions = {
    keyframes: { local: new Set(), global: new Set() },
    transitionClasses: new Set(),
  };
  const uses = new Map<Declaration | AtRule, UseMode>();
  const exported: Declaration[] = [];

  visit(root, { rules: "local", declarations: "local", depth: 0 });
  scopeUses(uses, new Set(exported), defined, local);
  for (const node of exported) exports.set(keyOf(node), node.value);
  return compositions;

  function visit(block: Container, context: Context): void {
    for (const node of [...block.nodes ?? []]) {
      if (node.type === "comment") continue;
      if (node.type === "decl") {
        if (!/^(?:composes|compose-with)$/i.test(node.prop)) {
          uses.set(node, context.declarations);
        } else compositions.take(node, context.depth > 1);
      } else if (block === root && isExport(node)) {
        node.remove().walkDecls((it) => {
          exported.push(it);
          uses.set(it, "local");
        });
      } else if (node.type === "rule") visitRule(node, context);
      else visitAtRule(node, context);
    }
  }

  function visitRule(rule: Rule, { rules, depth }: Context): void {
    const { text, mode, opensBlock } = scopeSelector(
      rule.selector,
      rules,
      local,
      rule,
    );
    rule.selector = text;
    for (const [argument] of text.matchAll(VIEW_TRANSITION)) {
      for (const it of placeholders.localsIn(argument)) {
        defined.transitionClasses.add(it);
      }
    }
    // A bare `:global { … }` or `:local { … }` is replaced by its contents.
    const isWrapper = opensBlock && text === "";
    const stray = isWrapper && depth === 0 &&
      rule.nodes.find((it) => it.type === "decl");
    if (stray) {
      const reason =
        `a :${mode} block holds rules. Put this declaration in one`;
      throw loadError(stray, reason);
    }
    visit(rule, {
      rules: opensBlock ? mode : rules,
      declarations: mode,
      depth: isWrapper ? depth : depth + 1,
    });
    if (isWrapper) rule.replaceWith(rule.nodes);
  }

  function visitAtRule(node: AtRule, context: Context): void {
    if (/keyframes$/i.test(node.name)) {
      const [, written = context.rules, inside, after] =
        KEYFRAMES_NAME.exec(node.params) ?? [];
      const word = (inside ?? after ?? node.params).trim();
      const mode = isString(word) ? "global" : written as Mode;
      node.params = word;
      if (word && !placeholders.lookUp(word)) {
        defined.keyframes[mode].add(nameOf(word));
        if (mode === "local") node.params = local(nameOf(word));
      }
      node.walkDecls((it) => void uses.set(it, mode));
      return;
    }
    // `:global .a { … }` is not a :global block, so an at-rule in it may use
    // the file's own keyframes.
    if (context.rules === "local" && context.declarations === "global") {
      context = { ...context, declarations: "local if defined" };
    }
    if (/^scope$/i.test(node.name)) {
      node.params = scopeSelector(node.params, context.rules, local, node).text;
    } else if (/^container$/i.test(node.name)) {
      uses.set(node, context.declarations);
    }
    visit(node, context);
  }
}

function isExport(node: Rule | AtRule): boolean {
  return node.type === "rule"
    ? node.selector === ":export"
    : node.name === "icss-export";
}
