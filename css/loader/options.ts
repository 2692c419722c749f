// The options that `loadStyles`, the import hook and `mortise styles` share.
import { resolve } from "node:path";
import { type Alias, realPath, toPath } from "./paths.ts";
import { checkPattern } from "./scoped_names.ts";

/** How style sheets are found, and their classes named. */
export interface LoadOptions {
  /** Scoped names depend on a file's path from this folder. By default `"."`. */
  readonly root?: string | URL;
  /** The form of a scoped name. By default `[name]__[local]___[hash:base64:5]`. */
  readonly pattern?: string;
  /**
   * What the start of a path in a sheet stands for, as in `{ "@ui": "src/ui" }`:
   * a folder or file, from `root`.
   */
  readonly alias?: Readonly<Record<string, string | URL>>;
  /**
   * With `true`, `styles` has `rowHeader` beside `row-header`. With `"only"`, it
   * has it instead.
   */
  readonly camelCase?: boolean | "only";
}

/** Checked options, with absolute paths. */
export interface Settings {
  readonly root: string;
  readonly pattern: string;
  /** The longest name first. */
  readonly aliases: readonly Alias[];
  readonly camelCase: boolean | "only";
}

export function readOptions(options: LoadOptions): Settings {
  if (!isRecord(options)) throw optionError("the options must be an object");
  const {
    root = ".",
    pattern = "[name]__[local]___[hash:base64:5]",
    alias = {},
    camelCase = false,
    ...others
  } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) {
    throw optionError(
      `unknown option "${unknown}". Use root, pattern, alias or camelCase`,
    );
  }
  checkPattern(pattern);
  if (typeof camelCase !== "boolean" && camelCase !== "only") {
    throw optionError('camelCase must be true, false or "only"');
  }
  if (!isRecord(alias)) {
    throw optionError('alias must be an object, such as { "@ui": "src/ui" }');
  }
  const folder = realPath(root);
  const aliases = Object.entries(alias).map(([key, target]) => {
    // Import maps end a folder's name in "/", and tsconfig.json in "/*".
    const name = key.replace(/\/\*?$/, "");
    if (
      /^\.*$/.test(name) ||
      !(target instanceof URL || (target && typeof target === "string"))
    ) {
      throw optionError(
        `the alias "${key}" needs a name, and a path or a file: URL`,
      );
    }
    return { name, path: resolve(folder, toPath(target).replace(/\/\*$/, "")) };
  }).sort((a, b) => b.name.length - a.name.length);
  return { root: folder, pattern, aliases, camelCase };
}

function isRecord(value: unknown): boolean {
  return /Object|Module/.test(Object.prototype.toString.call(value));
}

function optionError(reason: string): TypeError {
  return new TypeError(`Cannot load styles: ${reason}`);
}
