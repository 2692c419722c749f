// The one description of the npm package. Its name, version, entry points and
// dependencies come from deno.json; only what JSR has no word for is set here.
import config from "../../deno.json" with { type: "json" };
import { builtPath, readSources, type Sources } from "./sources.ts";

/** A module that users import. */
export interface Entry {
  /** The key in `exports`. */
  readonly name: string;
  readonly path: string;
  /** Bundlers for the browser get real ES modules, which they can tree-shake. */
  readonly forBrowsers: boolean;
  /** `require` gives the default export itself. */
  readonly isDefaultExport: boolean;
  /** The command that runs it. */
  readonly bin: string | undefined;
}

export const ENTRIES: readonly Entry[] = Object.entries(config.exports).map((
  [name, path],
) => ({
  name,
  path: path.slice("./".length),
  forBrowsers: name === "./css",
  isDefaultExport: name === "./sqlite3po",
  bin: name === "./cli" ? "mortise" : undefined,
}));

export const SOURCES: Sources = readSources(ENTRIES.map((it) => it.path));

/** The oldest Node that the package runs on. */
export const OLDEST_NODE = "20.17.0";

/** The newest Node that the package is tested on. */
export const CURRENT_NODE = "26.10.0";

/** Optional, so that a failed native build stops no install. */
export const SQLITE3_VERSION = "6.0.1";

/** The range that deno.json gives for an npm package. */
export function rangeOf(name: string): string {
  const imports: Record<string, string> = config.imports;
  if (imports[name]?.startsWith(`npm:${name}@`)) {
    return imports[name].slice(`npm:${name}@`.length);
  }
  throw new Error(
    `Cannot depend on "${name}": deno.json maps it to no npm package. Add it to "imports", or import it from a .deno.ts file`,
  );
}

export function dependencies(): Record<string, string> {
  const names = [...SOURCES.packages].filter((name) => name !== "sqlite3");
  return Object.fromEntries(names.sort().map((it) => [it, rangeOf(it)]));
}

/**
 * On Node, `import` leads to the CommonJS build too. With two builds, a program
 * that used both would have two connection caches and two of each class.
 */
function conditions(entry: Entry, base: string): object {
  const script = (extension: string): string =>
    `${base}script/${builtPath(entry.path, extension)}`;
  const require = script(entry.isDefaultExport ? ".cjs" : ".js");
  const onNode = { import: script(".mjs"), default: require };
  if (!entry.forBrowsers) return onNode;
  const esm = `${base}esm/${builtPath(entry.path)}`;
  return { node: onNode, import: esm, default: require };
}

/** The package.json of a package whose build lies in `folder`, such as `"npm/"`. */
export function manifest(folder = ""): Record<string, unknown> {
  const script = (path: string, extension?: string): string =>
    `${folder}script/${builtPath(path, extension)}`;
  const main = ENTRIES.find(({ name }) => name === ".")!;
  return {
    name: config.name,
    version: config.version,
    description:
      "A data layer for people who like writing SQL: SQLite or PostgreSQL, on Node or Deno",
    keywords: ["sql", "sqlite", "postgresql", "orm", "css-modules"],
    license: config.license,
    type: "module",
    engines: { node: `>=${OLDEST_NODE}` },
    files: [`${folder}esm`, `${folder}script`],
    main: `./${script(main.path)}`,
    types: `./${script(main.path, ".d.ts")}`,
    bin: Object.fromEntries(
      ENTRIES.flatMap(({ bin, path }) => bin ? [[bin, script(path)]] : []),
    ),
    exports: {
      ...Object.fromEntries(
        ENTRIES.map((entry) => [entry.name, conditions(entry, `./${folder}`)]),
      ),
      "./package.json": "./package.json",
    },
    // For TypeScript's "node10" resolution, which does not read `exports`.
    typesVersions: {
      "*": Object.fromEntries(
        ENTRIES.filter((entry) => entry !== main).map((entry) => [
          entry.name.slice("./".length),
          [script(entry.path, entry.isDefaultExport ? ".d.cts" : ".d.ts")],
        ]),
      ),
    },
    dependencies: dependencies(),
    optionalDependencies: { sqlite3: `^${SQLITE3_VERSION}` },
  };
}

/** The checkout's own package.json, by which npm installs from git. */
export function rootManifest(): Record<string, unknown> {
  return {
    ...manifest("npm/"),
    // What is published is the folder npm/.
    private: true,
    scripts: {
      prepare:
        "npx --yes deno@2 run --allow-all --node-modules-dir=none scripts/build_npm.ts --no-check",
    },
  };
}
