import { readFileSync } from "node:fs";
import { join } from "node:path";
import { dependencies, ENTRIES, manifest, SOURCES } from "./description.ts";
import { filesIn, remove, write, writeJson } from "./files.ts";
import { ROOT } from "./sources.ts";

/** The part of `jsr:@deno/dnt` that is used. */
interface Dnt {
  build(options: object): Promise<void>;
}

/** Loads dnt, if it resolves. */
export async function loadDnt(): Promise<Dnt | undefined> {
  try {
    return await import("@deno/dnt");
  } catch {
    return undefined;
  }
}

/** Has dnt write the JavaScript of esm/ and script/. */
export async function emitWithDnt(dnt: Dnt, folder: string): Promise<void> {
  const importMap = join(folder, "import_map.json");
  writeJson(importMap, {
    imports: Object.fromEntries(
      Object.entries(dependencies())
        .map(([name, range]) => [name, `npm:${name}@${range}`]),
    ),
  });
  const { name, version } = manifest();
  await dnt.build({
    entryPoints: ENTRIES.map((it) => ({
      name: it.name,
      path: join(ROOT, it.path),
    })),
    mappings: Object.fromEntries(
      [...SOURCES.twins].map((pair) => pair.map((path) => join(ROOT, path))),
    ),
    importMap,
    outDir: folder,
    package: { name, version },
    shims: {},
    compilerOptions: { target: "ES2022" },
    // Its TypeScript is too old for our types, which emit_typescript.ts sees to.
    typeCheck: false,
    declaration: false,
    test: false,
    skipNpmInstall: true,
    skipSourceOutput: true,
  });
  dropPolyfills(folder);
}

/**
 * dnt adds polyfills whatever the target. Node 20 needs none of them, and they
 * could change a user's globals.
 */
function dropPolyfills(folder: string): void {
  const loadsPolyfills = /^(?:import |require\()".*_dnt\.polyfills\.js".*\n/m;
  for (const file of filesIn(folder)) {
    const path = join(folder, file);
    if (file.includes("_dnt.polyfills")) remove(path);
    else write(path, readFileSync(path, "utf8").replace(loadsPolyfills, ""));
  }
}
