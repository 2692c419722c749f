/**
 * Makes `import styles from "./table.css"` work. Name this module to
 * `--import`, on Deno or on Node.
 *
 * @module
 */
import { fileURLToPath } from "node:url";
import { hookImports, hookRequire } from "./loader/hooks.ts";
import { joinSheets } from "./loader/join_sheets.ts";
import { Loader } from "./loader/loader.ts";
import { realPath } from "./loader/paths.ts";
import type { Sheet } from "./loader/sheet.ts";
import type { Styles } from "./types.ts";

interface Registry {
  /** Notes that the program uses `file`, and gives its map. */
  use(file: string): Styles;
  css(): string;
}

/** Generated modules, and this one's ESM and CommonJS copies, meet here. */
const KEY = "mortise.css.registry";
const globals = globalThis as unknown as Record<symbol, Registry>;
const registry = globals[Symbol.for(KEY)] ??= install();

function install(): Registry {
  const root = realPath(".");
  const loader = new Loader(root, root);
  const used = new Set<Sheet>();
  function use(file: string): Styles {
    const sheet = loader.load(realPath(file));
    used.add(sheet);
    return sheet.styles;
  }
  hookImports((url) => {
    const file = fileURLToPath(url);
    return moduleSource(file, Object.keys(loader.load(realPath(file)).styles));
  });
  hookRequire(root, use);
  return { use, css: () => joinSheets(used) };
}

/** Modules load in any order but run in the program's, so they report then. */
function moduleSource(file: string, names: string[]): string {
  const quote = JSON.stringify;
  return [
    `const styles = globalThis[Symbol.for("${KEY}")].use(${quote(file)});`,
    "export default styles;",
    ...names.filter((name) => name !== "default").map((name, i) =>
      `const _${i} = styles[${quote(name)}]; export { _${i} as ${
        quote(name)
      } };`
    ),
  ].join("\n");
}

/**
 * The CSS of every style sheet imported so far: each file once, dependencies
 * first, with `url()` relative to the folder that the program started in.
 *
 * @example
 * ```tsx
 * const head = <head><style>{importedCSS()}</style></head>;
 * ```
 */
export function importedCSS(): string {
  return registry.css();
}
