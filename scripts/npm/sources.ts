// Finds the modules that the package is made of, as Node sees them.
import { existsSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "npm:typescript@5.9.3";

/** The checkout. Every path of a module is relative to it. */
export const ROOT: string = fileURLToPath(new URL("../..", import.meta.url));

/** What some entry points import, directly or not. */
export interface Sources {
  /** The text of each module, with its imports renamed to the built files. */
  readonly modules: ReadonlyMap<string, string>;
  /** The Node twin of each `.deno.ts` file that is imported. */
  readonly twins: ReadonlyMap<string, string>;
  /** The names of the packages that are imported. */
  readonly packages: ReadonlySet<string>;
  /** The modules that are imported but do not exist. */
  readonly missing: readonly string[];
}

/** The path of the JavaScript that is built from the module at `path`. */
export function builtPath(path: string, extension = ".js"): string {
  return path.replace(/\.(?:ts|json)$/, extension);
}

function forNode(path: string): string {
  return path.replace(/\.deno\.ts$/, ".node.ts");
}

/** Follows the imports of `entries`, taking each `.node.ts` twin. */
export function readSources(entries: readonly string[]): Sources {
  const modules = new Map<string, string>();
  const twins = new Map<string, string>();
  const packages = new Set<string>();
  const missing: string[] = [];
  const paths = new Set(entries);
  for (const path of paths) {
    if (!existsSync(join(ROOT, path))) {
      missing.push(path);
      continue;
    }
    let text = readFileSync(join(ROOT, path), "utf8");
    if (path.endsWith(".json")) text = `export default ${text}`;
    const { importedFiles } = ts.preProcessFile(text);
    for (const { fileName: name, pos } of importedFiles.toReversed()) {
      if (name.startsWith("node:")) continue;
      if (!name.startsWith(".")) {
        packages.add(/^(?:@[^/]+\/)?[^/]+/.exec(name)![0]);
        continue;
      }
      const imported = posix.join(posix.dirname(path), name);
      paths.add(forNode(imported));
      if (forNode(name) !== name) twins.set(imported, forNode(imported));
      const start = text.indexOf(name, pos);
      const rest = text.slice(start + name.length)
        .replace(/^"\s+with \{ type: "json" \}/, '"');
      text = text.slice(0, start) + builtPath(forNode(name)) + rest;
    }
    modules.set(path, text);
  }
  return { modules, twins, packages, missing };
}
