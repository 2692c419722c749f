import { extractICSS } from "icss-utils";
import postcss, { type CssSyntaxError, type Node, type Root } from "postcss";
import extractImports from "postcss-modules-extract-imports";
import localByDefault from "postcss-modules-local-by-default";
import scope from "postcss-modules-scope";
import values from "postcss-modules-values";
import type { Masks } from "./masks.ts";
import { mistake, placeOf } from "./mistake.ts";

/** What the plugins found in a file. Names and paths are masked. */
export interface Interface {
  /** By path, the name that each stand-in word has in that file. */
  readonly imports: Record<string, Record<string, string>>;
  readonly exports: Record<string, string>;
  /** The keys of `exports` that were scoped. */
  readonly scoped: ReadonlySet<string>;
}

/** Runs the standard CSS Modules plugins on `root`, which they change. */
export function runPlugins(
  root: Root,
  masks: Masks,
  scopedName: (local: string) => string,
): Interface {
  // The plugin asks at every use of a name, and a hash is slow.
  const names = new Map<string, string>();
  function generateScopedName(local: string): string {
    if (!names.has(local)) names.set(local, masks.hide(scopedName(local)));
    return names.get(local)!;
  }
  try {
    postcss([
      values(),
      localByDefault(),
      extractImports(),
      scope({ generateScopedName }),
    ]).process(root, { from: undefined, map: false }).sync();
  } catch (error) {
    const { reason, message, postcssNode } = error as CssSyntaxError & {
      postcssNode?: Node;
    };
    throw mistake(placeOf(postcssNode ?? root), masks.show(reason ?? message));
  }
  const { icssImports, icssExports } = extractICSS(root);
  return {
    imports: icssImports as Interface["imports"],
    exports: icssExports as Interface["exports"],
    scoped: new Set(names.keys()),
  };
}
