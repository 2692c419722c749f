import { readFileSync } from "node:fs";
import { join } from "node:path";
import { dependencies, ENTRIES, manifest, SOURCES } from "./description.ts";
import { filesIn, remove, write, writeJson } from "./files.ts";
import { ROOT } from "./sources.ts";

/** The part of `jsr:@deno/dnt` that is used. */
interface Dnt {
  build(options: object): Promise<void>;
}

/** Loads dnt, or gives the reason why it did not resolve. */
export async function loadDnt(): Promise<Dnt | string> {
  try {
    return await import("@deno/dnt");
  } catch (error) {
    return (error as Error).message.split("\n")[0];
  }
}

/**
 * Has dnt write esm/ and script/. For `declarations`, the types of the
 * dependencies must be installed above `folder`.
 */
export async function emitWithDnt(
  dnt: Dnt,
  folder: string,
  declarations: boolean,
): Promise<void> {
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
    declaration: declarations && "inline",
    compilerOptions: { target: "ES2022", lib: ["ESNext"] },
    // Its TypeScript is older than Deno's, and `deno task test:npm` has the tests.
    typeCheck: false,
    test: false,
    skipNpmInstall: true,
    skipSourceOutput: true,
  });
  dropPolyfills(folder);
}

/**
 * dnt adds polyfills whatever the target. Node 20 needs none of them, and they
 * would change a user's globals and their types.
 */
function dropPolyfills(folder: string): void {
  const loadsPolyfills = /^(?:import |require\()".*_dnt\.polyfills\.js".*\n/m;
  for (const file of filesIn(folder)) {
    const path = join(folder, file);
    if (file.includes("_dnt.polyfills")) remove(path);
    else write(path, readFileSync(path, "utf8").replace(loadsPolyfills, ""));
  }
}
