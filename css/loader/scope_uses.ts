// Scopes the names in values, so that each use agrees with its definition.
import type { AtRule, Declaration } from "postcss";
import { type Mention, renameAnimations } from "./animations.ts";
import type { Mode } from "./selectors.ts";
import { nameOf, OPAQUE, WORD } from "./syntax.ts";

/** With `"local if defined"`, only the names that the file defines are scoped. */
export type UseMode = Mode | "local if defined";

/** The names that a file defines and that a value can refer to. */
export interface Definitions {
  readonly keyframes: Record<Mode, Set<string>>;
  /** The local classes in selectors such as `::view-transition-group(.card)`. */
  readonly transitionClasses: Set<string>;
}

const ANIMATION = /^(?:-[a-z]+-)?animation(?:-name)?$/i;
const NAMED_AS_ANIMATION = /animation(?:-name)?$/i;
const EVERY_WORD = new RegExp(WORD, "gi");
const VARIABLE = new RegExp(`var\\(\\s*(${WORD})`, "gi");
const STYLE_QUERY = /(\(\s*(--[^\s:()]+)\s*:)([^()]*)/g;
const MARKED_LOCAL = new RegExp(`${OPAQUE}|:local\\s*\\(([^()]+)\\)`, "gi");

/**
 * `uses` has each declaration and `@container` with the mode around it, and
 * `exported` those in `:export`. `local` gives the text for a scoped name.
 */
export function scopeUses(
  uses: ReadonlyMap<Declaration | AtRule, UseMode>,
  exported: ReadonlySet<Declaration>,
  { keyframes, transitionClasses }: Definitions,
  local: (name: string) => string,
): void {
  const animationVariables = keyframes.local.size > 0
    ? variablesOfAnimations(uses.keys())
    : new Set<string>();

  for (const [node, mode] of uses) {
    if (node.type === "atrule") {
      node.params = node.params.replace(
        STYLE_QUERY,
        (_, start, name, value) => start + scopeValue(name, value, mode, false),
      );
    } else {
      const property = propertyOf(node);
      const isAnimation = !exported.has(node) && ANIMATION.test(property);
      node.value = scopeValue(property, node.value, mode, isAnimation);
    }
  }

  /** `isAnimation` is for the real property, and not for a variable or an export. */
  function scopeValue(
    property: string,
    value: string,
    mode: UseMode,
    isAnimation: boolean,
  ): string {
    if (NAMED_AS_ANIMATION.test(property) || animationVariables.has(property)) {
      // A variable or an export may hold anything, as `--use-animation: true` does.
      return renameAnimations(value, !/-name$/i.test(property), (name, how) => {
        const mention = how === "certain" && !isAnimation ? "possible" : how;
        if (isLocalAnimation(name, mention, mode)) return local(name);
      });
    }
    if (value.includes(":local")) {
      return value.replace(
        MARKED_LOCAL,
        (token, word) => word ? local(nameOf(word.trim())) : token,
      );
    }
    if (mode !== "global" && /^view-transition-class$/i.test(property)) {
      return value.replace(
        EVERY_WORD,
        (it) => transitionClasses.has(nameOf(it)) ? local(nameOf(it)) : it,
      );
    }
    return value;
  }

  function isLocalAnimation(name: string, mention: Mention, mode: UseMode) {
    if (mention === "local") return true;
    if (mention === "global" || mode === "global") return false;
    return keyframes.local.has(name) ||
      (mention === "certain" && mode === "local" &&
        !keyframes.global.has(name));
  }
}

/** The custom properties that an animation reads, directly or through others. */
function variablesOfAnimations(
  nodes: Iterable<Declaration | AtRule>,
): Set<string> {
  const reads = new Map<string, string[]>();
  for (const node of nodes) {
    if (node.type !== "decl") continue;
    const property = propertyOf(node);
    if (!reads.has(property)) reads.set(property, []);
    if (!/var\(/i.test(node.value)) continue;
    for (const [, it] of node.value.matchAll(VARIABLE)) {
      reads.get(property)!.push(it);
    }
  }
  const found = new Set(
    [...reads.keys()].filter((it) => NAMED_AS_ANIMATION.test(it)),
  );
  for (const it of found) reads.get(it)?.forEach((name) => found.add(name));
  return found;
}

/** The property that a declaration sets. In `@property`, that is the rule's name. */
function propertyOf({ prop, parent }: Declaration): string {
  return prop === "initial-value" && parent?.type === "atrule"
    ? (parent as AtRule).params
    : prop;
}
