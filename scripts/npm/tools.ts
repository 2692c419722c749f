// Packages that npm installs once into .cache, and that every later run reuses.
import { createHash } from "node:crypto";
import { existsSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { SQLITE3_VERSION } from "./description.ts";
import { CACHE, inScratchFolder, writeJson } from "./files.ts";

/** Runs a program and gives what it printed. A failure throws with all of it. */
export async function run(
  [program, ...args]: readonly string[],
  options: Deno.CommandOptions = {},
): Promise<string> {
  const output = await new Deno.Command(program, { args, ...options }).output();
  const [stdout, stderr] = [output.stdout, output.stderr]
    .map((bytes) => new TextDecoder().decode(bytes));
  if (output.success) return stdout.trim();
  throw new Error(`${program} ${args.join(" ")} failed:\n${stdout}${stderr}`);
}

/** Runs `npm install` in `folder`, whatever project lies around it. */
export function npmInstall(
  folder: string,
  args: readonly string[] = [],
  env: Record<string, string> = {},
): Promise<string> {
  const flags = ["--no-audit", "--no-fund", `--prefix=${folder}`];
  return run(["npm", "install", ...flags, ...args], { cwd: folder, env });
}

/** Gives a folder whose node_modules holds `dependencies`. */
export function installed(
  label: string,
  dependencies: Record<string, string>,
  environment?: () => Promise<Record<string, string>>,
): Promise<string> {
  return cached(label, dependencies, async (scratch) => {
    writeJson(join(scratch, "package.json"), { private: true, dependencies });
    await npmInstall(scratch, [], await environment?.());
  });
}

/** Gives a folder with the files of one package, without what it depends on. */
export function unpacked(name: string, version: string): Promise<string> {
  return cached("files", { [name]: version }, async (cwd) => {
    const file = await run(["npm", "pack", "--silent", `${name}@${version}`], {
      cwd,
    });
    await run(["tar", "-xzf", file, "--strip-components=1"], { cwd });
  });
}

/**
 * Gives the folder that `fill` has filled with `packages`. It appears whole or
 * not at all, so runs that overlap or are interrupted do each other no harm.
 */
async function cached(
  label: string,
  packages: Record<string, string>,
  fill: (scratch: string) => Promise<void>,
): Promise<string> {
  const hash = createHash("sha256")
    .update(JSON.stringify([packages, Deno.build.target])).digest("hex");
  const folder = join(CACHE, "tools", `${label}-${hash.slice(0, 8)}`);
  if (existsSync(folder)) return folder;
  console.log(`Installing ${label} into .cache, once`);
  await inScratchFolder(dirname(folder), async (scratch) => {
    await fill(scratch);
    try {
      renameSync(scratch, folder);
    } catch (error) {
      if (!existsSync(folder)) throw error;
    }
  });
  return folder;
}

/** Where Node came with its headers, compiling needs nothing but the registry. */
async function compilerSettings(): Promise<Record<string, string>> {
  const program = await run(["node", "--print", "process.execPath"]);
  const prefix = dirname(dirname(program));
  if (!existsSync(join(prefix, "include/node/node_api.h"))) return {};
  console.log("Compiling sqlite3, which takes a minute or two");
  return { npm_config_build_from_source: "true", npm_config_nodedir: prefix };
}

/** The folder of the `sqlite3` package. One build serves every version of Node. */
export async function sqlite3Package(): Promise<string> {
  const dependencies = { sqlite3: SQLITE3_VERSION };
  const folder = await installed("sqlite3", dependencies, compilerSettings);
  return join(folder, "node_modules/sqlite3");
}

/** The program of one version of Node, from npm's `node` package. */
export async function nodeProgram(version: string): Promise<string> {
  const folder = await installed(`node-${version}`, { node: version });
  return join(folder, "node_modules/node/bin/node");
}

/** The folder of the `esbuild` package. */
export async function esbuildPackage(): Promise<string> {
  const folder = await installed("esbuild", { esbuild: "0.28.2" });
  return join(folder, "node_modules/esbuild");
}
