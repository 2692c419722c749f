/**
 * Loads CSS Modules without a bundler.
 *
 * @module
 */
import { dirname } from "node:path";
import { Loader } from "./loader/loader.ts";
import { type LoadOptions, readOptions } from "./loader/options.ts";
import { realPath } from "./loader/paths.ts";
import { joinSheets } from "./loader/sheet.ts";
import type { Styles } from "./types.ts";

export type { LoadOptions, Styles };

/** A loaded style sheet. */
export interface LoadedStyles<Names extends Styles = Styles> {
  /** The map for `CSSModules`. It also holds each `@value` and keyframes name. */
  readonly styles: Names;
  /** The file's rules, after those of every file that it depends on. */
  readonly css: string;
  /**
   * The absolute path of each file that was read, for a watcher. It is not
   * enumerable, so the result's JSON shows no path of the server.
   */
  readonly files: readonly string[];
}

/**
 * Reads a CSS Module and the files that it composes or takes values from.
 * Invalid CSS rejects with an error that has `file`, `line`, `column` and `files`.
 *
 * @typeParam Names The type that `mortise styles` has declared for the sheet.
 *
 * @example
 * ```ts ignore
 * const { styles, css } = await loadStyles(new URL("table.css", import.meta.url));
 * ```
 */
// deno-lint-ignore require-await
export async function loadStyles<Names extends Styles = Styles>(
  pathOrUrl: string | URL,
  options: LoadOptions = {},
): Promise<LoadedStyles<Names>> {
  const settings = readOptions(options);
  const file = realPath(pathOrUrl);
  const loader = new Loader(settings, dirname(file));
  const withFiles = <T>(it: T) =>
    Object.defineProperty(it, "files", { value: [...loader.files] }) as
      & T
      & { files: string[] };
  try {
    const { sheet, styles } = loader.load(file);
    return withFiles({ styles: styles as Names, css: joinSheets([sheet]) });
  } catch (error) {
    throw withFiles(error);
  }
}
