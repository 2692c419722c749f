/**
 * Loads CSS Modules without a bundler.
 *
 * @module
 */
import { dirname } from "node:path";
import { joinSheets } from "./loader/join_sheets.ts";
import { Loader } from "./loader/loader.ts";
import { realPath } from "./loader/paths.ts";
import type { Styles } from "./types.ts";

/** How {@linkcode loadStyles} names classes. */
export interface LoadOptions {
  /** Names depend on a file's path from here. The working folder by default. */
  readonly root?: string | URL;
  /** By default `[name]__[local]___[hash:base64:5]`. */
  readonly pattern?: string;
}

/** A loaded style sheet. */
export interface LoadedStyles {
  /** The map for `CSSModules`. It also holds each `@value` and keyframes name. */
  readonly styles: Styles;
  /** The file's rules, after those of every file that it depends on. */
  readonly css: string;
}

/**
 * Reads a CSS Module and the files that it composes or takes values from.
 * A mistake in one rejects with an error that has `file`, `line` and `column`.
 *
 * @example
 * ```ts
 * const { styles, css } = await loadStyles(new URL("table.css", import.meta.url));
 * ```
 */
// deno-lint-ignore require-await
export async function loadStyles(
  pathOrUrl: string | URL,
  options: LoadOptions = {},
): Promise<LoadedStyles> {
  const { root = ".", pattern, ...others } = options;
  for (const name of Object.keys(others)) {
    throw new TypeError(
      `Cannot load styles: unknown option "${name}". Use root or pattern`,
    );
  }
  const file = realPath(pathOrUrl);
  const loader = new Loader(realPath(root), dirname(file), pattern);
  const sheet = loader.load(file);
  return { styles: sheet.styles, css: joinSheets([sheet]) };
}
