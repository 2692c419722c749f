// Small programs on disk, and the tools that build and run them.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { inTempFolder } from "../support/harness.ts";
import { scriptCommand } from "../support/runtime.deno.ts";

/** The nearest of these paths, looking upwards from this file. */
export function findUp(...paths) {
  let folder = dirname(fileURLToPath(import.meta.url));
  for (; folder !== dirname(folder); folder = dirname(folder)) {
    const found = paths.map((it) => join(folder, it)).find(existsSync);
    if (found) return found;
  }
  throw new Error(`Cannot find ${paths.join(" or ")}`);
}

const resolved = (name) => fileURLToPath(import.meta.resolve(name));

/** The file that each name stands for: the source, or on Node the npm package. */
const entries = {
  "@mortise/mortise/css/register": resolved("@mortise/mortise/css/register"),
  "@mortise/mortise/css/load": resolved("@mortise/mortise/css/load"),
  "@mortise/mortise/css": resolved("@mortise/mortise/css"),
  deku: createRequire(import.meta.url).resolve("deku"),
};

/** The same for a bundler, to which the npm package gives its ES modules. */
export const browserEntries = {
  "@mortise/mortise/css": entries["@mortise/mortise/css"]
    .replace(/script(.css.mod)\.mjs$/, "esm$1.js"),
  deku: entries.deku,
};

/** Runs `fn` with a folder that holds `files`. */
export function inProject(files, fn) {
  return inTempFolder((folder) => {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    return fn(folder);
  });
}

/** Points the imports of `source` at the files in `entries`. */
export function linked(source) {
  return source.replace(
    /(?<=(?:from|import) )"([^"]+)"/g,
    (quoted, name) =>
      name in entries ? JSON.stringify(pathToFileURL(entries[name])) : quoted,
  );
}

/** Runs a script of `folder` with the import hook, the file `hook`, or if that is false none. */
export function run(
  folder,
  script,
  { hook = entries["@mortise/mortise/css/register"] } = {},
) {
  const [program, ...args] = scriptCommand(script);
  if (hook) args.splice(-1, 0, "--import", pathToFileURL(hook).href);
  return spawnSync(program, args, {
    cwd: folder,
    encoding: "utf8",
    timeout: 60_000,
  });
}

/** Bundles for a browser with esbuild, and gives its result. */
export async function bundle(options) {
  const esbuild = await import("npm:esbuild@0.28.2");
  try {
    return await esbuild.build({
      bundle: true,
      write: false,
      alias: browserEntries,
      logLevel: "silent",
      ...options,
    });
  } finally {
    await esbuild.stop();
  }
}

/** The code blocks of docs/css.md, by the file that their first line names. */
export function documented() {
  const page = readFileSync(findUp("docs/css.md"), "utf8");
  const files = {};
  const outputs = {};
  let name;
  for (const [, language, code] of page.matchAll(/^```(\w+)\n([^]*?)^```/gm)) {
    if (language === "text") outputs[name] = code;
    else if (language !== "sh") {
      name = /^\/[/*] (\S+)/.exec(code)[1];
      files[name] = code;
    }
  }
  return { files, outputs };
}
