/**
 * Makes `import styles from "./table.css"` work. Name this module to
 * `--import`, on Deno or on Node.
 *
 * @module
 */
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { hookImports } from "./loader/import_hook.ts";
import { Loader } from "./loader/loader.ts";
import { type LoadOptions, readOptions } from "./loader/options.ts";
import { realPath } from "./loader/paths.ts";
import { joinSheets, type Sheet } from "./loader/sheet.ts";
import { tellWatcher } from "./loader/watched_files.ts";

export type { LoadOptions };

type Registry = ReturnType<typeof installHooks>;

// A global, so that the generated modules can reach the registry, and the ESM
// and CommonJS copies of this module share one.
const KEY = "mortise.css.registry";
const globals = globalThis as unknown as Record<symbol, Registry>;
const registry = globals[Symbol.for(KEY)] ??= installHooks();

function installHooks() {
  const folder = realPath(".");
  let loader = new Loader(readOptions({}), folder);
  const used = new Set<Sheet>();
  function load(file: string) {
    const known = loader.files.size;
    try {
      return loader.load(realPath(file));
    } finally {
      if (loader.files.size > known) {
        tellWatcher([...loader.files].slice(known));
      }
    }
  }
  /** Adds `file` to what `importedCSS` gives, and returns its styles map. */
  function use(file: string) {
    const { sheet, styles } = load(file);
    used.add(sheet);
    return styles;
  }
  function configure(options: LoadOptions): void {
    const settings = readOptions(options);
    const [file] = loader.files;
    if (file) {
      throw new Error(
        `Cannot configure styles: ${file} is already loaded. Call configureStyles in a file of its own, and name that file to --import`,
      );
    }
    loader = new Loader(settings, folder);
  }
  hookImports((url) => {
    const file = fileURLToPath(url);
    return moduleSource(file, Object.keys(load(file).styles));
  });
  const { extensions } = createRequire(join(folder, "index.js"));
  extensions[".css"] = (module, file) => void (module.exports = use(file));
  return { use, configure, css: () => joinSheets(used) };
}

/**
 * The JavaScript that stands for a .css file. It calls `use` when it runs, since
 * modules load in any order but run in the program's, which the CSS must keep.
 */
function moduleSource(file: string, names: string[]): string {
  const quote = JSON.stringify;
  return [
    `const styles = globalThis[Symbol.for("${KEY}")].use(${quote(file)});`,
    "export default styles;",
    ...names.filter((name) => name !== "default").map((it, i) =>
      `const _${i} = styles[${quote(it)}]; export { _${i} as ${quote(it)} };`
    ),
  ].join("\n");
}

/**
 * Gives the import hook the options of `loadStyles`. Call it before any style
 * sheet is imported, in a file that you name to `--import`.
 *
 * @example
 * ```ts ignore
 * configureStyles({ alias: { "@ui": "src/ui" }, camelCase: true });
 * ```
 */
export function configureStyles(options: LoadOptions): void {
  registry.configure(options);
}

/**
 * The CSS of every style sheet imported so far: each file once, dependencies
 * first, with `url()` relative to the folder that the program started in.
 *
 * @example
 * ```tsx ignore
 * const head = <head><style>{importedCSS()}</style></head>;
 * ```
 */
export function importedCSS(): string {
  return registry.css();
}
